// How the demo waits for a run, and shows what happens.

import { setTimeout as sleep } from "node:timers/promises";
import type { Run } from "../../store/run.ts";
import { endingOf } from "../../store/run.ts";
import { followEvents } from "../client.ts";
import { printEvent } from "../event-line.ts";
import { paint, printable } from "../terminal.ts";
import type { Stage } from "./stage.ts";

const PATIENCE_MS = 15 * 60_000;
const QUIET = ["heartbeat", "model.usage", "tool_call"];

interface Watching {
  until<T>(what: string, look: () => T | Promise<T>): Promise<NonNullable<T>>;
  showEventsUntil(lastTypes: string[], since: number): Promise<void>;
}

export function watching(stage: Stage, run: () => Run | undefined, signal: AbortSignal): Watching {
  const { project } = stage;

  const until = async <T>(what: string, look: () => T | Promise<T>): Promise<NonNullable<T>> => {
    for (
      const deadline = Date.now() + PATIENCE_MS;
      Date.now() < deadline;
      await sleep(100, null, { signal })
    ) {
      const found = await look();
      if (found) return found;

      const now = run();
      const ending = now && endingOf(now);
      if (ending && !now.pullRequest)
        throw new Error(`The run ended early. ${ending.reason}\n${ending.detail ?? ""}`);
    }
    throw new Error(`The demo gave up waiting for ${what}.\n${stage.log.slice(-10).join("\n")}`);
  };

  const showEventsUntil = async (lastTypes: string[], since: number): Promise<void> => {
    const seen = new AbortController();
    void followEvents(
      project,
      { since: String(since) },
      (event) => {
        if (!QUIET.includes(event.type)) printEvent(event);
        if (lastTypes.includes(event.type)) seen.abort();
      },
      seen.signal,
    );
    await until(lastTypes.join(" or "), () => seen.signal.aborted).finally(() => seen.abort());
  };

  return { until, showEventsUntil };
}

export function expect(holds: boolean, claim: string): void {
  if (!holds) throw new Error(`The demo failed: it is not true that ${claim}.`);
}

export function heading(text: string): void {
  console.log(`\n${paint("bold", `▸ ${printable(text)}`)}\n`);
}

export function showDiff(diff: string): void {
  indented(diff, (line) =>
    /^[+-]/.test(line) ? paint(line.startsWith("+") ? "green" : "red", line) : line,
  );
}

export function indented(text: string, style = (line: string): string => line): void {
  for (const line of printable(text).split("\n")) console.log(`  ${style(line)}`.trimEnd());
}
