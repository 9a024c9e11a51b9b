import { once } from "node:events";
import { UsageError } from "../../errors/errors.ts";
import { mergeRoutineWork, startFleet } from "../demo/fleet.ts";
import { heading } from "../demo/narration.ts";
import { tellReviewStory } from "../demo/review-story.ts";
import { onStage, type Stage } from "../demo/stage.ts";
import { tellStory } from "../demo/story.ts";
import type { Options } from "../lazy.ts";
import { untilSignalled } from "../orchestrator.ts";
import { signIn } from "./signin.ts";

export async function demo({
  live = false,
  keep = false,
}: Options & { live?: boolean; keep?: boolean }): Promise<void> {
  const apiKey = live ? process.env.ANTHROPIC_API_KEY : undefined;
  if (live && !apiKey) throw new UsageError("--live needs ANTHROPIC_API_KEY in the environment.");

  console.log("GitHub is a local stand-in. Git, the sandbox and the Claude Code CLI are real.");
  console.log(
    live
      ? "The model is real, and each run may spend up to $2."
      : "The model is SCRIPTED: its answers are fixed, and its cost is not charged.",
  );

  await onStage({ apiKey, withFleet: keep }, async (stage) => {
    const interrupted = new AbortController();
    const { signal } = interrupted;
    void untilSignalled().then(() => interrupted.abort());

    await tellStory(stage, signal);
    if (!keep) return;

    await tellReviewStory(stage, live, signal);
    await startFleet(stage, live);
    explainPlay(stage);
    if (!live) await mergeRoutineWork(stage, signal);
    if (!signal.aborted) await once(signal, "abort");
  });
}

function explainPlay({ github, project }: Stage): void {
  const config = project.file.path;

  heading("Open the dashboard (this link works once)");
  signIn({ config });
  heading("Label issues, read comments and merge, on the stand-in for GitHub");
  console.log(github.url);

  heading("It stays up until Ctrl-C. In another terminal:");
  console.log(`  export DOCKER_HOST=${process.env.DOCKER_HOST ?? ""}
  ${process.argv[1]} --config ${config} monitor --since 0
  ${process.argv[1]} --config ${config} signin`);
}
