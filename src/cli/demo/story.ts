import { review } from "../../demo/github/reviews.ts";
import type { HubIssue } from "../../demo/github/state.ts";
import { SAMPLE_ISSUE, SAMPLE_REVIEW } from "../../demo/sample.ts";
import type { Run } from "../../store/run.ts";
import { expect, heading, indented, showDiff, watching } from "./narration.ts";
import type { Stage } from "./stage.ts";

/** Takes the sample issue from label to merge, and throws unless each part really happened. */
export async function tellStory(stage: Stage, signal: AbortSignal): Promise<void> {
  const { repo, project, runtime } = stage;
  const issue = repo.openIssue(SAMPLE_ISSUE.title, SAMPLE_ISSUE.body);
  const run = (): Run | undefined => project.store.runs.latest(repo.name, issue.number);

  const { until, showEventsUntil } = watching(stage, run, signal);

  heading(`A maintainer labels ${repo.name}#${issue.number} "agent:spawn"`);
  indented(`${issue.title}\n${issue.body}\n`);
  issue.label("agent:spawn");
  await showEventsUntil(["sandbox.parked"], 0);

  heading("The comments on the issue");
  await until(
    "the comments",
    () => issue.comments.length > 1 && issue.comments[0]?.body.includes("Ready for review"),
  );
  showComments(issue);

  const pull = await until("the pull request", () => repo.pulls()[0]);
  heading(`Pull request #${pull.number}: ${pull.title}`);
  indented(pull.body.replace(/<details>.*<\/details>\s*/s, ""));
  expect(
    run()?.pullRequest?.shows?.gate?.commit === repo.git.tip(pull.head),
    "the gate verified the commit that was pushed",
  );

  heading("Its diff");
  const diff = repo.git.git("diff", `${pull.base}...${pull.head}`);
  showDiff(diff);
  expect(diff.includes("src/cart.js"), "the change touches the faulty file");

  heading("The maintainer asks for a change, and the parked sandbox wakes");
  indented(SAMPLE_REVIEW.comments.map((it) => `${it.path}:${it.line}: ${it.body}\n`).join(""));
  const reviewed = { commit: repo.git.tip(pull.head), seq: project.store.events.lastSeq() };
  review(pull, SAMPLE_REVIEW);
  await showEventsUntil(["sandbox.parked", "feedback.failed"], reviewed.seq);
  expect(repo.git.tip(pull.head) !== reviewed.commit, "the review led to a new commit");
  expect(
    run()?.pullRequest?.shows?.gate?.commit === repo.git.tip(pull.head),
    "the gate verified that commit too",
  );

  heading("The reply in the thread, and the new commit");
  const reply = await until("the reply", () => pull.inlineComments.find(({ replyTo }) => replyTo));
  indented(`${reply.body.replace(/<!--.*-->\n/, "")}\n`);
  showDiff(repo.git.git("diff", `${reviewed.commit}..${pull.head}`));

  const parked = (await runtime.list()).filter(({ owner }) => owner === run()?.id);
  expect(parked.length === 1, "one sandbox is parked during the review");
  heading(`The maintainer merges it. Until now, ${parked[0]?.name} was parked`);
  const before = project.store.events.lastSeq();
  pull.merge();
  await showEventsUntil(["sandbox.removed"], before);

  expect(
    run()?.pullRequest?.state === "merged" && !issue.open,
    "the merge ended the run and closed the issue",
  );
  expect(!(await runtime.list()).some(({ owner }) => owner === run()?.id), "the sandbox is gone");
  heading("The issue is closed, and the sandbox is gone");
}

function showComments({ comments }: HubIssue): void {
  indented(
    comments.map(({ body }) => body.replace(/<!--.*-->\n|<\/?sub>/g, "")).join("\n\n───\n\n"),
  );
}
