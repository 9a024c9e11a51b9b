import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { codeOf } from "../../errors/errors.ts";
import { paths } from "../paths.ts";
import { runProcess } from "../processes.ts";
import { fullPrompt, type Turn } from "./agent.ts";
import { followCli, type Result } from "./cli-turn.ts";
import { codexConfig } from "./codex-config.ts";
import { CodexStream } from "./codex-stream.ts";

// The sandbox is the boundary, and no one is there to answer a prompt.
const FLAGS = ["--json", "--skip-git-repo-check", "--dangerously-bypass-approvals-and-sandbox"];

const CONTEXT_FULL = /ran out of room in the model's context window|prompt is too long/;
const AFTER_FULL_CONTEXT = `# Where things stand

You began this work, and your context filled up. Your changes are still in the checkout: look at
\`git status\` and \`git log\`, and go on from there.`;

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
  if (!ended?.began) ended = await startThread(turn, fullPrompt(job));
  // Codex compacts as it nears the window that it expects, but gives up if the real one is smaller.
  if (ended.failed && CONTEXT_FULL.test(ended.text)) {
    ended = await startThread(turn, `${fullPrompt(job)}\n\n${AFTER_FULL_CONTEXT}`);
  }

  if (ended.failed) throw new Error(ended.text);
  return ended.text;
}

/** The file itself is on tmpfs, because a server's settings may hold a secret. */
function configure(turn: Turn): void {
  const stored = join(paths.memory, "codex.toml");
  writeFileSync(stored, codexConfig(turn), { mode: 0o600 });

  const home = join(turn.env.HOME ?? paths.root, ".codex");
  mkdirSync(home, { recursive: true });
  rmSync(join(home, "config.toml"), { force: true });
  symlinkSync(stored, join(home, "config.toml"));
}

type Ended = Result & { began: boolean };

function startThread(turn: Turn, prompt: string): Promise<Ended> {
  rmSync(threadFile, { force: true });
  return invoke(turn, prompt, FLAGS);
}

async function invoke(turn: Turn, input: string, args: string[]): Promise<Ended> {
  const { cwd, env } = turn;
  const stream = new CodexStream(turn);
  const result = await followCli("Codex", turn, stream, (io) =>
    runProcess("codex", ["exec", ...args, "-"], { cwd, env, input, ...io }),
  ).catch((error) => {
    if (codeOf(error) !== "ENOENT") throw error;
    throw new Error("There is no codex on the PATH. It comes with the image: use runtime: docker.");
  });

  if (stream.threadId) writeFileSync(threadFile, stream.threadId);
  return { ...result, began: stream.threadId !== undefined };
}
