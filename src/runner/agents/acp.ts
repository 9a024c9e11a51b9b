// Any agent that speaks the Agent Client Protocol on its standard input and output.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable, Writable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import * as acp from "@agentclientprotocol/sdk";
import { messageOf } from "../../errors/errors.ts";
import { errorEvent } from "../../protocol/events.ts";
import { tail } from "../../text/text.ts";
import { paths } from "../paths.ts";
import { markProcesses } from "../processes.ts";
import { AcpUpdates } from "./acp-updates.ts";
import { fullPrompt, type Turn } from "./agent.ts";
import { mcpServersOf } from "./mcp-servers.ts";

/** How long an agent has to note a cancelled turn in its conversation, or to exit. */
const GRACE_MS = 5000;

const WHY_STOPPED: Record<string, string> = {
  max_tokens: "it reached its limit of tokens",
  max_turn_requests: "it reached its limit of model calls",
  refusal: "the model declined the task",
  cancelled: "it was cancelled",
};

const { agent: AGENT, client: CLIENT } = acp.methods;
const sessionFile = join(paths.state, "acp-session");

export function run(turn: Turn): Promise<string> {
  return converse(turn, turn.job.command ?? "");
}

/** Starts `command`, and has it work one turn. */
export async function converse(turn: Turn, command: string): Promise<string> {
  const { cwd, signal } = turn;
  signal.throwIfAborted();

  const { env, killAll } = markProcesses(turn.env);
  const child = spawn("sh", ["-c", command], { cwd, env });
  const exited = once(child, "exit");
  let complaints = "";
  child.stderr.on("data", (chunk) => {
    complaints = tail(complaints + chunk, 2000);
  });
  child.stdin.on("error", () => child.stdin.destroy());

  const updates = new AcpUpdates(turn);
  const stream = acp.ndJsonStream(
    Writable.toWeb(child.stdin),
    Readable.toWeb(child.stdout) as ReadableStream<Uint8Array>,
  );
  const talk = acp
    .client({ name: "issuedock" })
    .onRequest(CLIENT.session.requestPermission, ({ params }) => allow(params))
    .onNotification(CLIENT.session.update, ({ params }) => updates.read(params.update))
    .connectWith(stream, (agent) => prompt(agent, turn, updates));

  const over = new AbortController();
  const overdue = once(signal, "abort", { signal: over.signal })
    .then(() => sleep(GRACE_MS, undefined, { ref: false }))
    .then(() => Promise.reject(signal.reason));

  try {
    return await Promise.race([talk, overdue]);
  } catch (error) {
    await Promise.race([exited, sleep(200)]);
    const exit =
      child.exitCode === null ? "" : `It exited with code ${child.exitCode}.\n${complaints}`;
    const { data } = Object(error);
    throw new Error(
      [messageOf(error), data && JSON.stringify(data), exit].filter(Boolean).join("\n"),
    );
  } finally {
    over.abort();
    updates.end();
    child.stdin.end();
    await Promise.race([exited, sleep(GRACE_MS / 5, undefined, { ref: false })]);
    child.kill("SIGKILL");
    killAll();
  }
}

/** The sandbox is the boundary, and no one is there to answer. */
function allow({ options }: acp.RequestPermissionRequest): acp.RequestPermissionResponse {
  const { optionId } = options.find(({ kind }) => kind.startsWith("allow")) ?? {};
  return { outcome: optionId ? { outcome: "selected", optionId } : { outcome: "cancelled" } };
}

async function prompt(agent: acp.ClientContext, turn: Turn, updates: AcpUpdates): Promise<string> {
  const { job, cwd, signal } = turn;
  const { agentCapabilities: can = {} } = await agent.request(AGENT.initialize, {
    protocolVersion: acp.PROTOCOL_VERSION,
    clientCapabilities: {},
  });
  const place: acp.NewSessionRequest = { cwd, mcpServers: serversFor(turn, can) };

  const earlier = job.followUp && existsSync(sessionFile) && readFileSync(sessionFile, "utf8");
  const resumed = earlier && (await resume(agent, { ...place, sessionId: earlier }, can));
  // The session of another role must never be resumed, even if this one fails to begin.
  if (!resumed) rmSync(sessionFile, { force: true });

  const sessionId: string = resumed || (await agent.request(AGENT.session.new, place)).sessionId;
  signal.throwIfAborted();
  writeFileSync(sessionFile, sessionId);

  const cancel = (): void => void agent.notify(AGENT.session.cancel, { sessionId }).catch(() => {});
  signal.addEventListener("abort", cancel, { once: true });
  updates.begin();

  const text = (resumed && job.followUp) || fullPrompt(job);
  const { stopReason } = await agent
    .request(AGENT.session.prompt, { sessionId, prompt: [{ type: "text", text }] })
    .finally(() => signal.removeEventListener("abort", cancel));

  signal.throwIfAborted();
  const words = updates.lastWords();
  if (stopReason !== "end_turn")
    throw new Error(
      `The agent stopped, because ${WHY_STOPPED[stopReason] ?? `of "${stopReason}"`}. ${words}`.trim(),
    );
  // Some agents end a turn in this way when the model's provider has failed.
  if (!updates.hasActed) throw new Error("The agent ended its turn without a word or a tool call.");
  return words;
}

/** Gives the session's id, unless the agent cannot go on with it. */
async function resume(
  agent: acp.ClientContext,
  session: acp.LoadSessionRequest,
  can: acp.AgentCapabilities,
): Promise<string | undefined> {
  try {
    if (can.sessionCapabilities?.resume) await agent.request(AGENT.session.resume, session);
    else if (can.loadSession) await agent.request(AGENT.session.load, session);
    else return undefined;
    return session.sessionId;
  } catch (error) {
    if (error instanceof acp.RequestError) return undefined;
    throw error;
  }
}

function serversFor(turn: Turn, can: acp.AgentCapabilities): acp.McpServer[] {
  return Object.entries(mcpServersOf(turn)).flatMap(([name, server]): acp.McpServer[] => {
    if (server.type === "stdio") {
      const env = Object.entries(server.env ?? {}).map(([name, value]) => ({ name, value }));
      return [{ name, command: server.command, args: server.args ?? [], env }];
    }
    if (can.mcpCapabilities?.http) return [{ type: "http", name, url: server.url, headers: [] }];

    turn.emit(errorEvent(`This agent takes no remote MCP server, so it lacks ${name}.`, "mcp"));
    return [];
  });
}
