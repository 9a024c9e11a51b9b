import { code } from "../../github/markdown.ts";
import type { Payload, StoredEvent } from "../../protocol/events.ts";

export interface Step {
  /** The event that began it. */
  seq: number;
  title: string;
  /** Absent while it lasts. */
  durationMs?: number;
  failed: boolean;
}

const TITLES: Record<string, string> = {
  queued: "Wait for a slot",
  planning: "Read the repository",
  preparing: "Start the sandbox and set up",
  working: "Work on the issue",
  verifying: "Verify in a fresh container",
  publishing: "Open the pull request",
  review: "Wait for review",
  waiting: "Wait for a person",
};

const PURPOSES: Record<string, string> = {
  correction: "Put right what was refused",
  send_back: "Revise the work",
  merge: "Take in new commits",
};

function titleOf({ phase, purpose, repairs, rounds, role, pipeline }: Payload): string | undefined {
  const inRound = Number(rounds) > 0;
  if (phase === "verifying" && purpose === "review")
    return "Run the tests of the reviewer's findings";
  if (phase === "publishing" && inRound) return "Update the pull request";
  if (phase !== "working") return TITLES[String(phase)];

  const title =
    (purpose === "repair" && `Repair ${repairs}`) ||
    (purpose === "feedback" && `Answer feedback, round ${rounds}`) ||
    (PURPOSES[String(purpose)] ?? TITLES.working);
  return pipeline ? `${title}, as ${code(String(role))}` : title;
}

/** The steps of a run's present attempt, from its `run.state` and `gate.result` events. */
export function stepsOf(events: StoredEvent[]): Step[] {
  let steps: Step[] = [];
  let beganAt = 0;
  let attempt: unknown;

  for (const { seq, type, ts, payload } of events) {
    const last = steps.at(-1);
    if (type === "gate.result") {
      if (last) last.failed = !payload.passed;
      continue;
    }

    if (last) last.durationMs ??= Date.parse(ts) - beganAt;
    if (last && payload.phase === "ended" && payload.state !== "done") last.failed = true;
    if (payload.attempt !== attempt) steps = [];
    attempt = payload.attempt;
    beganAt = Date.parse(ts);

    const title = titleOf(payload);
    if (title) steps.push({ seq, title, failed: false });
  }
  return steps;
}
