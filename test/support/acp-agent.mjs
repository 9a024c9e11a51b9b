// A small ACP agent with the habits that OpenCode lacks: it asks for permission, and can only load a
// session, which it then tells again.
import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { Readable, Writable } from "node:stream";
import * as acp from "@agentclientprotocol/sdk";

const { agent: AGENT, client: CLIENT } = acp.methods;
const { HOME, ANTHROPIC_BASE_URL, ANTHROPIC_MODEL: model } = process.env;
const file = `${HOME}/conversation.json`;
const cancelled = new AbortController();
let messages = [];

const tell = (client, update) => client.notify(CLIENT.session.update, { sessionId: "one", update });
const say = (client, text) =>
  tell(client, { sessionUpdate: "agent_message_chunk", content: { type: "text", text } });

async function askModel() {
  const tools = [{ name: "shell", input_schema: { type: "object" } }];
  const body = JSON.stringify({ model, max_tokens: 100, tools, messages });
  const answer = await (
    await fetch(`${ANTHROPIC_BASE_URL}/v1/messages`, { method: "POST", body })
  ).json();
  if (answer.error) throw new acp.RequestError(-32603, answer.error.message);
  return answer.content;
}

async function useShell(client, { id: toolCallId, input }) {
  const toolCall = { toolCallId, title: "shell", kind: "execute", rawInput: input };
  await tell(client, { sessionUpdate: "tool_call", status: "pending", ...toolCall });

  const options = ["reject_once", "allow_once"].map((kind) => ({
    kind,
    optionId: kind,
    name: kind,
  }));
  const { outcome } = await client.request(CLIENT.session.requestPermission, {
    sessionId: "one",
    toolCall,
    options,
  });
  if (outcome.optionId !== "allow_once") return "Refused.";

  await tell(client, { sessionUpdate: "tool_call_update", toolCallId, status: "in_progress" });
  const [exit_code, text] = await new Promise((resolve) =>
    execFile("sh", ["-c", input.command], { signal: cancelled.signal }, (error, out) =>
      resolve([error?.code ?? 0, out]),
    ),
  );
  const content = [{ type: "content", content: { type: "text", text } }];
  await tell(client, {
    sessionUpdate: "tool_call_update",
    toolCallId,
    status: "completed",
    content,
    rawOutput: { exit_code },
  });
  return text || "(nothing)";
}

async function prompt({ params, client }) {
  messages.push({ role: "user", content: params.prompt });

  while (!cancelled.signal.aborted) {
    const content = await askModel();
    messages.push({ role: "assistant", content });
    for (const { text } of content.filter(({ text }) => text))
      for (const part of text.split(/(?= )/)) await say(client, part);

    const call = content.find(({ type }) => type === "tool_use");
    if (!call) break;
    const result = {
      type: "tool_result",
      tool_use_id: call.id,
      content: await useShell(client, call),
    };
    messages.push({ role: "user", content: [result] });
  }
  writeFileSync(file, JSON.stringify(messages));
  return { stopReason: cancelled.signal.aborted ? "cancelled" : "end_turn" };
}

acp
  .agent({ name: "small" })
  .onRequest(AGENT.initialize, () => ({
    protocolVersion: acp.PROTOCOL_VERSION,
    agentCapabilities: { loadSession: true },
  }))
  .onRequest(AGENT.session.new, () => ({ sessionId: "one" }))
  .onRequest(AGENT.session.load, async ({ client }) => {
    messages = JSON.parse(readFileSync(file, "utf8"));
    await say(client, "All that was said before. ");
    return {};
  })
  .onRequest(AGENT.session.prompt, prompt)
  .onNotification(AGENT.session.cancel, () => cancelled.abort())
  .connect(acp.ndJsonStream(Writable.toWeb(process.stdout), Readable.toWeb(process.stdin)));
