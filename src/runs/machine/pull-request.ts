// What a run knows of its pull request.
import type { PullRequest, Run } from "../../store/run.ts";
import type { Description, Work } from "../../store/work.ts";

export function pullOf({ id, pullRequest }: Run): PullRequest {
  if (!pullRequest) throw new Error(`Run ${id} has no pull request.`);
  return pullRequest;
}

/** The run's pull request, once `work` is published on it. */
export function withPublished(
  run: Run,
  work: Work,
  { number, url }: Pick<PullRequest, "number" | "url">,
): PullRequest {
  const known = run.pullRequest;
  if (known && !pushedBy(work)) return { ...known, description: descriptionOf(run, work) };

  const isVerified = work.gate?.passed && work.gate.commit === work.head;
  return {
    rounds: 0,
    roundsGranted: 0,
    ...known,
    number,
    url,
    state: "open",
    description: descriptionOf(run, work),
    shows: work,
    untested: { is: isVerified ? "due" : "done" },
  };
}

export function descriptionOf({ pullRequest, text }: Run, work: Work): Description {
  const { title, body } = work.description ??
    pullRequest?.description ?? { title: text.title, body: work.summary ?? "" };
  return { title: work.title ?? title, body };
}

/** The commit that the work adds to the branch. A round may answer in words alone. */
export function pushedBy({ goal, head }: Work): string | undefined {
  return goal.kind === "review" || (goal.kind === "round" && head === goal.base) ? undefined : head;
}
