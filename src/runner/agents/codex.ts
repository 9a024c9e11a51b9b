import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { codeOf } from "../../errors/errors.ts";
import { errorEvent } from "../../protocol/events.ts";
import { LineReader } from "../../protocol/lines.ts";
import { paths } from "../paths.ts";
import { runProcess } from "../processes.ts";
import { fullPrompt, type Turn } from "./agent.ts";
import { codexConfig } from "./codex-config.ts";
import { CodexStream } from "./codex-stream.ts";

/** Lines carry the whole output of a command. */
const MAX_LINE = 16 * 1024 * 1024;
const EXIT_GRACE_MS = 5000;

// The sandbox is the boundary, and no one is there to answer a prompt.
const FLAGS = ["--json", "--skip-git-repo-check", "--dangerously-bypass-approvals-and-sandbox"];

const threadFile = join(paths.state, "codex-thread");

/** The Codex CLI. A later turn resumes its thread, or starts afresh if that is gone. */
export async function run(turn: Turn): Promise<string> {
  const { job } = turn;
  configure(turn);
  let ended: Ended | undefined;

  if (job.followUp && existsSync(threadFile)) {
    const thread = readFileSync(threadFile, "utf8");
    ended = await invoke(turn, job.followUp, ["resume", ...FLAGS, thread]);
  }
  if (!ended?.began) {
    rmSync(threadFile, { force: true });
    ended = await invoke(turn, fullPrompt(job), FLAGS);
  }

  if (ended.failed) throw new Error(ended.text);
  return ended.text;
}

/** The file itself is on tmpfs, because a server's settings may hold a secret. */
function configure(turn: Turn): void {
  const stored = join(paths.memory, "codex.toml");
  writeFileSync(stored, codexConfig(turn), { mode: 0o600 });

  const home = join(homedir(), ".codex");
  mkdirSync(home, { recursive: true });
  rmSync(join(home, "config.toml"), { force: true });
  symlinkSync(stored, join(home, "config.toml"));
}

interface Ended {
  began: boolean;
  failed: boolean;
  text: string;
}

async function invoke(
  { cwd, env, emit, signal }: Turn,
  input: string,
  args: string[],
): Promise<Ended> {
  const stream = new CodexStream(emit, cwd);
  const overdue = new AbortController();
  const lines = new LineReader(MAX_LINE, {
    line(text) {
      stream.read(text);
      if (stream.result) setTimeout(() => overdue.abort(), EXIT_GRACE_MS).unref();
    },
    tooLong: () => emit(errorEvent("Skipped a very long line of output.", "long_output")),
  });

  const { exitCode, output } = await runProcess("codex", ["exec", ...args, "-"], {
    cwd,
    env,
    signal: AbortSignal.any([signal, overdue.signal]),
    input,
    onStdout: (chunk) => lines.push(chunk),
  }).catch((error) => {
    if (codeOf(error) !== "ENOENT") throw error;
    throw new Error("There is no codex on the PATH. It comes with the image: use runtime: docker.");
  });
  lines.flush();

  if (stream.threadId) writeFileSync(threadFile, stream.threadId);
  const silent = `Codex exited with code ${exitCode} and gave no result.\n${output}`;
  return { began: stream.threadId !== undefined, failed: true, text: silent, ...stream.result };
}
