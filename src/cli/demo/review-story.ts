import { MAINTAINER } from "../../demo/github/state.ts";
import { SAMPLE_PULL, SAMPLE_PULL_TEST, withDefaultQuantity } from "../../demo/sample-pull.ts";
import type { Run } from "../../store/run.ts";
import { expect, heading, indented, showDiff, watching } from "./narration.ts";
import type { Stage } from "./stage.ts";

/** Opens a person's pull request. With a real model, its review is the visitor's to ask and pay for. */
export async function tellReviewStory(
  stage: Stage,
  live: boolean,
  signal: AbortSignal,
): Promise<void> {
  const { repo, project } = stage;
  const read = (path: string): string => `${repo.git.git("show", `main:${path}`)}\n`;
  const files = {
    "src/cart.js": withDefaultQuantity(read("src/cart.js")),
    "test/cart.test.js": `${read("test/cart.test.js")}\n${SAMPLE_PULL_TEST}\n`,
  };
  repo.git.commit(SAMPLE_PULL.head, files, SAMPLE_PULL.title);
  const pull = repo.openPull(SAMPLE_PULL, MAINTAINER);
  if (live) return;

  const run = (): Run | undefined => project.store.runs.latest(repo.name, pull.number);
  const { until, showEventsUntil } = watching(stage, run, signal);

  heading(`The maintainer opens pull request #${pull.number}, and labels it "agent:review"`);
  showDiff(repo.git.git("diff", `${pull.base}...${pull.head}`, "--", "src"));
  const before = project.store.events.lastSeq();
  pull.label("agent:review");
  await showEventsUntil(["review.result", "feedback.failed"], before);

  const [finding, ...others] = run()?.externalPull?.findings ?? [];
  expect(finding?.confirmation?.withFix === "passes", "the true finding and its fix were proved");
  expect(others.length === 0, "the false finding was dropped");

  heading("The review. The reviewer made two claims, and the gate ran the test of each");
  const { body, review } = await until("the review", () => pull.inlineComments[0]);
  const withoutTags = (text: string): string =>
    text.replace(/<!--.*-->\n|<\/?(sub|details|summary)>/g, "");
  indented(withoutTags(review.body.replace(/<details>.*<\/details>\s*/s, "")));
  heading("Its comment on src/cart.js");
  indented(withoutTags(body).trimEnd());
}
