import { errorEvent } from "../../protocol/events.ts";
import { LineReader } from "../../protocol/lines.ts";
import type { Finished } from "../processes.ts";
import type { Turn } from "./agent.ts";
import type { RunningCommands } from "./running-commands.ts";

/** Lines carry whole tool results, images included. */
const MAX_LINE = 16 * 1024 * 1024;
const EXIT_GRACE_MS = 5000;

/** Reads the JSON lines that a CLI prints. */
export interface CliStream {
  read(line: string): void;
  readonly running: RunningCommands;
  readonly result: Result | undefined;
}

export interface Result {
  failed: boolean;
  text: string;
}

type Start = (io: { signal: AbortSignal; onStdout(chunk: Buffer): void }) => Promise<Finished>;

/** Runs a CLI once, and gives its result. A CLI that stays alive after its result is ended. */
export async function followCli(
  name: string,
  { emit, signal }: Turn,
  stream: CliStream,
  start: Start,
): Promise<Result> {
  const overdue = new AbortController();
  const lines = new LineReader(MAX_LINE, {
    line(text) {
      stream.read(text);
      if (stream.result) setTimeout(() => overdue.abort(), EXIT_GRACE_MS).unref();
    },
    tooLong: () => emit(errorEvent("Skipped a very long line of output.", "long_output")),
  });

  try {
    const { exitCode, output } = await start({
      signal: AbortSignal.any([signal, overdue.signal]),
      onStdout: (chunk) => lines.push(chunk),
    });
    lines.flush();
    const text = `${name} exited with code ${exitCode} and gave no result.\n${output}`;
    return stream.result ?? { failed: true, text };
  } finally {
    stream.running.endAll();
  }
}
