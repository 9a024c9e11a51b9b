import * as z from "zod";
import { repoName } from "../../config/repo-name.ts";
import { numeric } from "../../config/units.ts";
import { where } from "../../store/database.ts";
import { type Run, runRecord, STATES } from "../../store/run.ts";
import type { Store } from "../../store/store.ts";
import { clip } from "../../text/text.ts";
import { operation } from "../operation.ts";
import { getRun, viewOf } from "./runs.ts";

/** What needs a person comes first, and what has ended last. */
const URGENCY = `CASE state WHEN 'waiting' THEN 0 WHEN 'running' THEN 1 WHEN 'queued' THEN 2
  WHEN 'in_review' THEN 3 ELSE 4 END`;

const activity = z.object({ status: z.string(), detail: z.string() });

/** What a run waits for or, in the agent's own words, what it is doing in this turn. */
function activityOf(run: Run, { events, inbox }: Store): z.infer<typeof activity> | null {
  if (run.phase === "queued" && run.blockedBy.length > 0) {
    return { status: "BLOCKED", detail: `by ${run.blockedBy.join(", ")}` };
  }
  if (run.phase !== "ended" && run.pending) return { status: "PENDING", detail: run.pending };

  const asked = run.phase === "waiting" && run.wait && inbox.byKey(run.wait.key);
  if (asked) return { status: "ASKING", detail: asked.title };

  const [moved] = events.latest(run.id, "run.state");
  const [said] = events.latest(run.id, "status");
  if (!said || said.seq < (moved?.seq ?? 0) || run.phase !== "working") return null;

  const text = (value: unknown): string => (typeof value === "string" ? clip(value, 300) : "");
  return { status: text(said.payload.status), detail: text(said.payload.detail) };
}

export const getFleet = operation({
  name: "get_fleet",
  description: "Gives the live runs with what each is doing, then the latest that have ended.",
  method: "GET",
  path: "/api/fleet",
  input: z.object({
    repo: repoName.optional(),
    state: z.enum(STATES).optional(),
    search: z.string().trim().max(200).optional().describe("In the title, OWNER/REPO#N or the id"),
    limit: numeric(z.int().min(1).max(1000)).default(50),
  }),
  output: z.object({
    runs: z.array(z.object({ run: getRun.output, activity: activity.nullable() })),
    counts: z.partialRecord(z.enum(STATES), z.number()).describe("Whatever the state and limit"),
    repos: z.array(z.string()).describe("Those that are watched, or have had a run"),
  }),
  summary: ({ counts }) =>
    Object.entries(counts)
      .map(([state, count]) => `${count} ${state}`)
      .join(", ") || "There are no such runs.",
  run({ repo, state, search, limit }, { store, config }) {
    const text = "record ->> '$.text.title' || ' ' || repo || '#' || issue || ' ' || id";
    const matching = { "repo = ?": repo, [`instr(lower(${text}), lower(?))`]: search || undefined };

    const counted = where(matching);
    const counts = store.db.all<{ state: string; count: number }>(
      `SELECT state, count(*) AS count FROM runs ${counted.sql} GROUP BY state`,
      ...counted.values,
    );

    const listed = where({ ...matching, "state = ?": state });
    // The inner query sorts numbers, where one query would sort every run's whole record.
    const rows = store.db.all<{ record: string }>(
      `SELECT record FROM runs WHERE number IN (
         SELECT number FROM runs ${listed.sql} ORDER BY ${URGENCY}, number DESC LIMIT ?
       ) ORDER BY ${URGENCY}, number DESC`,
      ...listed.values,
      limit,
    );

    const past = store.db.all<{ repo: string }>("SELECT DISTINCT repo FROM runs");
    const repos = [...config().repos.map(({ name }) => name), ...past.map((it) => it.repo)];
    return {
      runs: rows.map(({ record }) => {
        const run = runRecord.parse(JSON.parse(record));
        return { run: viewOf(run, store), activity: activityOf(run, store) };
      }),
      counts: Object.fromEntries(counts.map((it) => [it.state, it.count])),
      repos: [...new Set(repos)].sort(),
    };
  },
});
