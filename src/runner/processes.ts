import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { constants } from "node:os";
import { StringDecoder } from "node:string_decoder";
import { setImmediate as afterReads, setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "../errors/errors.ts";
import { tail } from "../text/text.ts";

const MAX_OUTPUT = 30_000;
const PIPE_GRACE_MS = 200;
const MARKS = "ISSUEDOCK_MARKS";

export interface ProcessOptions {
  cwd: string;
  env: NodeJS.ProcessEnv;
  signal?: AbortSignal;
  input?: string | Promise<string>;
  /** Takes standard output, which is then left out of the result. */
  onStdout?: (chunk: Buffer) => void;
  /** Told of all that it prints, of which the result keeps only the end. */
  onOutput?: (chunk: Buffer, stream: "stdout" | "stderr") => void;
}

export interface Finished {
  exitCode: number;
  /** The end of what it printed. */
  output: string;
  durationMs: number;
}

/** Runs a program to its exit. An abort kills it, and all that it started. */
export async function runProcess(
  file: string,
  args: string[],
  options: ProcessOptions,
): Promise<Finished> {
  options.signal?.throwIfAborted();
  const startedAt = Date.now();
  const { env, killAll } = markProcesses(options.env);
  const child = spawn(file, args, { cwd: options.cwd, env, detached: true });

  let output = "";
  for (const stream of ["stdout", "stderr"] as const) {
    const decoder = new StringDecoder("utf8");
    child[stream].on("data", (chunk: Buffer) => {
      options.onOutput?.(chunk, stream);
      if (stream === "stdout" && options.onStdout) options.onStdout(chunk);
      else output = tail(output + decoder.write(chunk), MAX_OUTPUT);
    });
  }

  // A program is free not to read its input.
  child.stdin.on("error", () => child.stdin.destroy());
  void Promise.resolve(options.input).then((input) => child.stdin.end(input));

  const stop = (): void => {
    if (child.pid) kill(-child.pid);
    killAll();
  };
  options.signal?.addEventListener("abort", stop);
  const closed = new Promise((resolve) => child.once("close", resolve));

  try {
    const [code, signal] = (await once(child, "exit")) as [number | null, NodeJS.Signals];
    // Something left in the background may hold the pipes open for ever. After a stall the timer
    // comes due before the pipes are read again, so what they hold by then is waited for too.
    await Promise.race([closed, sleep(PIPE_GRACE_MS).then(() => afterReads())]);
    const exitCode = code ?? 128 + constants.signals[signal];
    return { exitCode, output, durationMs: Date.now() - startedAt };
  } finally {
    options.signal?.removeEventListener("abort", stop);
  }
}

export function runShell(command: string, options: ProcessOptions): Promise<Finished> {
  return runProcess("sh", ["-c", command], options);
}

/** Marks an environment, so that all who inherit it are found, even outside the process group. */
export function markProcesses(parent: NodeJS.ProcessEnv): {
  env: NodeJS.ProcessEnv;
  marked: () => number[];
  killAll: () => void;
} {
  const mark = randomUUID();
  const marked = (): number[] =>
    (existsSync("/proc") ? readdirSync("/proc") : [])
      .map(Number)
      .filter((pid) => pid > 0 && environmentOf(pid).includes(mark));

  return {
    env: { ...parent, [MARKS]: `${parent[MARKS] ?? ""} ${mark}` },
    marked,
    killAll() {
      // A process may fork between the look and the kill.
      for (
        let round = 0, pids = marked();
        round < 10 && pids.length > 0;
        round++, pids = marked()
      ) {
        pids.forEach(kill);
      }
    },
  };
}

function environmentOf(pid: number): string {
  try {
    return readFileSync(`/proc/${pid}/environ`, "latin1");
  } catch {
    return ""; // It has exited, or is another user's.
  }
}

function kill(pid: number): void {
  try {
    process.kill(pid, "SIGKILL");
  } catch (error) {
    if (codeOf(error) !== "ESRCH") throw error;
  }
}
