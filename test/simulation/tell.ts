import { noticeOf } from "../../src/runs/report/comments.ts";
import { endingOf, statusOf } from "../../src/store/run.ts";
import { MOVES } from "./moves.ts";
import { ModelWorld } from "./world.ts";

/** Plays the moves, and sums up what came of them. */
export async function tell(moves, { pipeline = "ralph", ...settings } = {}) {
  const world = new ModelWorld(pipeline, settings);
  for (const move of [...moves.flat(), "the orchestrator goes on"]) {
    world.now += 1000;
    await (MOVES[move]?.[1] ?? move)(world, () => 0);
  }

  const { run, store, hub, commits } = world;
  const states = store.events
    .filter(({ type }) => type === "run.state")
    .map(({ payload }) => payload);
  const stores = { inbox: { byKey: (key) => store.items.get(key) }, spend: { usd: () => 0 } };

  return {
    status: statusOf(run),
    reason: endingOf(run)?.reason,
    steps: states
      .filter(({ phase }) => ["working", "verifying"].includes(phase))
      .map(({ role, purpose = "gate" }) => `${role} ${purpose}`),
    turns: world.story.filter((line) => line.startsWith("  (the ")).length,
    said: store.comments.map((it) => noticeOf(it, run, stores)?.body ?? "").join("\n"),
    branch:
      hub.tip &&
      Object.keys(commits.get(hub.tip).files)
        .map((it) => it.replace(/-t?\d+$/, ""))
        .join(" "),
    pulls: hub.pulls.map(({ state }) => state),
    feedback: store.feedback.map(({ kind, status }) => `${kind} ${status}`),
    sandboxes: world.sandboxes.size,
  };
}
