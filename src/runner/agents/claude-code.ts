import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { paths } from "../paths.ts";
import { fullPrompt, type Turn } from "./agent.ts";
import { claudeWith, dismissStandby } from "./claude-process.ts";
import { ClaudeStream } from "./claude-stream.ts";
import { followCli, type Result } from "./cli-turn.ts";
import { writeMcpFile } from "./mcp-servers.ts";

const sessionFile = join(paths.state, "claude-session");

/** The Claude Code CLI. A later turn resumes its session, or starts afresh if that is gone. */
export async function run(turn: Turn): Promise<string> {
  const { job } = turn;
  let ended: Ended | undefined;

  // The session of another role must never be resumed, even if this one fails to begin.
  if (!job.followUp) rmSync(sessionFile, { force: true });
  if (job.followUp && existsSync(sessionFile)) {
    ended = await invoke(turn, job.followUp, [`--resume=${readFileSync(sessionFile, "utf8")}`]);
  }
  if (!ended?.began) ended = await invoke(turn, fullPrompt(job), []);

  if (ended.failed) throw new Error(ended.text);
  return ended.text;
}

function mcpFlags(turn: Turn): string[] {
  const file = writeMcpFile(turn);
  return file ? [`--mcp-config=${file}`] : [];
}

type Ended = Result & { began: boolean };

async function invoke(turn: Turn, text: string, flags: string[]): Promise<Ended> {
  const { job, env } = turn;
  // It looks for skills only as it starts.
  if (Object.keys(job.skills ?? {}).length > 0) dismissStandby();
  const claude = claudeWith([`--model=${job.model}`, ...mcpFlags(turn), ...flags], env);

  const stream = new ClaudeStream(turn);
  const result = await followCli("Claude Code", turn, stream, (io) =>
    claude.run({ text, env, ...io }),
  );
  if (stream.sessionId) writeFileSync(sessionFile, stream.sessionId);
  return { ...result, began: stream.sessionId !== undefined };
}
