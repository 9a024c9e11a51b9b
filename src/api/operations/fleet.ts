import * as z from "zod";
import { repoName } from "../../config/repo-name.ts";
import { numeric } from "../../config/units.ts";
import { latestInPhase } from "../../runs/report/progress-comment.ts";
import { type Run, STATUSES, type Status } from "../../store/run.ts";
import type { Store } from "../../store/store.ts";
import { clip } from "../../text/text.ts";
import { type Context, operation } from "../operation.ts";
import { getRun, viewOf } from "./runs.ts";

const activity = z.object({ status: z.string(), detail: z.string() });

/** What a run waits for, how far a build or the gate has come, or what its agent says it does. */
function activityOf(run: Run, { events, inbox }: Store): z.infer<typeof activity> | null {
  const { state, trouble } = run;
  if (trouble) return { status: "RETRYING", detail: clip(trouble.error, 300) };
  if (state.phase === "queued" && state.blockedBy.length > 0) {
    return { status: "BLOCKED", detail: `by ${state.blockedBy.join(", ")}` };
  }
  if ("slot" in state && state.slot.pending)
    return { status: "PENDING", detail: state.slot.pending };

  const asked = state.phase === "waiting" && inbox.byKey(state.question.key);
  if (asked) return { status: "ASKING", detail: asked.title };

  const text = (value: unknown): string => (typeof value === "string" ? clip(value, 300) : "");
  if (state.phase === "working") {
    const said = latestInPhase(run, "status", events);
    return said ? { status: text(said.payload.status), detail: text(said.payload.detail) } : null;
  }

  const progress = "slot" in state && latestInPhase(run, "run.progress", events);
  if (!progress) return null;
  return { status: state.phase.toUpperCase(), detail: text(progress.payload.message) };
}

/** Those that are watched, or have had a run. */
export function knownRepos({ store, config }: Pick<Context, "store" | "config">): string[] {
  const watched = config().repos.map(({ name }) => name);
  return [...new Set([...watched, ...store.history.counts().map(({ repo }) => repo)])].sort();
}

export const getFleet = operation({
  name: "get_fleet",
  description: "Gives the live runs with what each is doing, then the latest that have ended.",
  method: "GET",
  path: "/api/fleet",
  input: z.object({
    repo: repoName.optional(),
    state: z.enum(STATUSES).optional(),
    search: z.string().trim().max(200).optional().describe("In the title, OWNER/REPO#N or the id"),
    limit: numeric(z.int().min(1).max(1000)).default(50),
  }),
  output: z.object({
    runs: z.array(z.object({ run: getRun.output, activity: activity.nullable() })),
    counts: z.partialRecord(z.enum(STATUSES), z.number()).describe("Whatever the state and limit"),
    repos: z.array(z.string()).describe("Those that are watched, or have had a run"),
  }),
  summary: ({ counts }) =>
    Object.entries(counts)
      .map(([state, count]) => `${count} ${state}`)
      .join(", ") || "There are no such runs.",
  run({ repo, state, search, limit }, { store, config }) {
    const counts: Partial<Record<Status, number>> = {};
    for (const it of store.history.counts({ repo, search }))
      counts[it.state] = (counts[it.state] ?? 0) + it.count;

    const runs = store.history.search({ repo, search, state, limit });
    return {
      runs: runs.map((run) => ({ run: viewOf(run, store), activity: activityOf(run, store) })),
      counts,
      repos: knownRepos({ store, config }),
    };
  },
});
