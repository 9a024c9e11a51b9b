import { review } from "../../src/demo/github/reviews.ts";
import { endingOf, isSettled } from "../../src/store/run.ts";

/** Messages that were read after the run had failed. A retry finds them among the issue's comments. */
export function tooLate({ comments }): number {
  return comments.filter(({ body }) => body.includes("has ended. Retry it")).length;
}

/**
 * Steers every third issue while its agent works, reviews every other pull request, approves what
 * waits, retries what failed, and merges the rest. `tend` gives the issues that are left.
 */
export function maintainer(world, store, issues) {
  const seen = new Set();
  const isNew = (moment: string) => !seen.has(moment) && seen.add(moment);

  /** For each issue, the words that its agent must come to hear. */
  const asked = new Map();
  let requests = 0;
  const request = (issue) => {
    asked.set(issue, [...(asked.get(issue) ?? []), `ASK-${++requests}`]);
    return `ASK-${requests}`;
  };

  const act = (issue, at: number, run) => {
    const { id, state, version, pullRequest } = run;
    const pull = pullRequest && world.repo.issue(pullRequest.number);
    const feedback = store.runs.feedback.all(id);

    if (state.phase === "working" && at % 3 === 0 && isNew(`${id} steered`))
      issue.comment(`/agent ${request(issue)}`);
    if (state.phase === "waiting" && isNew(state.question.key))
      (pull ?? issue).comment("/agent approve");
    if (
      endingOf(run)?.state === "failed" &&
      state.phase === "ended" &&
      isNew(`${id} ${run.attempt}`)
    ) {
      issue.comment("/agent retry");
    }
    if (state.phase !== "review") return;

    if (at % 2 === 0 && isNew(`${id} reviewed`))
      review(pull, { state: "CHANGES_REQUESTED", body: request(issue) });
    if (feedback.some(({ status }) => status === "failed") && isNew(`${id} retry ${version}`))
      pull.comment("/agent retry");

    const answered = feedback.filter(({ status }) => status === "done").length;
    const isAnswered = answered + tooLate(issue) === (asked.get(issue)?.length ?? 0);
    if (isAnswered && isNew(`${id} merged`)) pull.merge();
  };

  const tend = () =>
    issues.filter((issue, at) => {
      const run = store.runs.latest(world.repo.name, issue.number);
      if (run) act(issue, at, run);
      return !run || !isSettled(run) || endingOf(run).state === "failed";
    });
  return { tend, asked };
}
