import { formatDuration, formatUsd, plural } from "../../config/units.ts";
import { code, inline } from "../../github/markdown.ts";
import type { StoredEvent } from "../../protocol/events.ts";
import { endingOf, type Run, statusOf } from "../../store/run.ts";
import type { Store } from "../../store/store.ts";
import { type Step, stepsOf } from "./steps.ts";

const SHOWN_FILES = 8;
const SHOWN_STEPS = 20;

const HEADINGS = {
  queued: "⏳ Queued",
  running: "🛠️ Working on it",
  waiting: "✋ Waiting for you",
  in_review: "👀 Ready for review",
  done: "✅ Done",
  failed: "❌ Failed",
  cancelled: "⏹️ Cancelled",
};

export function readSteps(run: Run, { events }: Store): Step[] {
  return stepsOf([...events.pages({ run: run.id, type: ["run.state", "gate.result"] })].flat());
}

/** The live comment. It holds no clock, so it changes only when something has happened. */
export function progressComment(run: Run, store: Store, budgetUsd: number): string {
  const { pullRequest } = run;
  const ending = endingOf(run);
  const link = pullRequest ? `: [#${pullRequest.number}](${pullRequest.url})` : "";
  const facts = [
    !ending && waitsFor(run, store),
    activity(run, store),
    files(run, store),
    tests(run, store),
    `**Cost:** ${formatUsd(store.spend.usd({ run: run.id }))} of ${formatUsd(budgetUsd)}`,
  ];
  const attempt = run.attempt > 1 ? ` · attempt ${run.attempt}` : "";
  const hint = ending ? "" : " · comment `/agent stop` to cancel";

  return [
    `### ${HEADINGS[statusOf(run)]}${link}`,
    ending && inline(ending.reason, 500),
    readSteps(run, store).slice(-SHOWN_STEPS).map(stepLine).join("\n"),
    facts.filter(Boolean).join("\n"),
    `<sub>issuedock run \`${run.id}\` · role ${code(run.role)}${attempt}${hint}</sub>`,
  ]
    .filter(Boolean)
    .join("\n\n");
}

function stepLine({ title, durationMs, failed }: Step): string {
  if (durationMs === undefined) return `- [ ] **${title}**…`;
  return `- [${failed ? " " : "x"}] ${title} · ${formatDuration(durationMs)}${failed ? " · ✗" : ""}`;
}

function waitsFor({ state, trouble }: Run, { inbox }: Store): string | undefined {
  // One failure is nothing to worry people with.
  if (trouble && trouble.failures > 1) return `**Trying again after:** ${inline(trouble.error)}`;
  if ("slot" in state && state.slot.pending)
    return `**Waiting for a machine:** ${inline(state.slot.pending)}`;
  if (state.phase === "queued" && state.blockedBy.length > 0)
    return `**Blocked by:** ${state.blockedBy.join(", ")}`;

  const item = state.phase === "waiting" ? inbox.byKey(state.question.key) : undefined;
  return item && `**Waiting for an answer:** ${inline(item.title)}`;
}

function activity(run: Run, { events }: Store): string | undefined {
  if (run.state.phase !== "working") {
    const progress = latestInPhase(run, "run.progress", events);
    return progress && `**Now:** ${inline(String(progress.payload.message))}`;
  }

  const [status] = events.latest(run.id, "status");
  if (status?.surface !== "cognitive") return undefined;

  const detail = inline(String(status.payload.detail ?? ""));
  return `**Now:** ${inline(String(status.payload.status).toLowerCase(), 30)}${detail && ` · ${detail}`}`;
}

/** While the agent works, by its own word; afterwards, from the commit. */
function files(run: Run, { events }: Store): string | undefined {
  const [committed] = run.state.phase === "working" ? [] : events.latest(run.id, "run.changes");
  const listed = committed
    ? (committed.payload.files as { path: string }[])
    : events.latest(run.id, "file_edit", 500).map(({ payload }) => payload);

  const paths = [...new Set(listed.map(({ path }) => String(path)))];
  const more = Number(committed?.payload.count ?? paths.length) - SHOWN_FILES;
  const shown = paths.slice(0, SHOWN_FILES).map((path) => code(path, 100));
  return shown.length > 0
    ? `**Files:** ${shown.join(", ")}${more > 0 ? ` and ${more} more` : ""}`
    : undefined;
}

function tests(run: Run, { events }: Store): string | undefined {
  // While the gate runs, any count would be taken for its own.
  if (run.state.phase === "verifying") return undefined;

  const [gate] = run.state.phase === "working" ? [] : events.latest(run.id, "gate.result");
  const counts = gate ? gate.payload.tests : events.latest(run.id, "test_run")[0]?.payload;
  const { passed, total } = (counts ?? {}) as Record<string, unknown>;
  if (typeof passed !== "number" || typeof total !== "number") return undefined;

  return `**Tests:** ${passed} of ${plural(total, "test")} passed, ${gate ? "in the gate" : "the agent says"}`;
}

/** The run's newest event of this type, unless it has moved on since. */
export function latestInPhase(
  run: Run,
  type: string,
  events: Store["events"],
): StoredEvent | undefined {
  const [moved] = events.latest(run.id, "run.state");
  return events.latest(run.id, type).find(({ seq }) => seq > (moved?.seq ?? 0));
}
