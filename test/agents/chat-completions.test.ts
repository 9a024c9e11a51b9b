import { expect, test } from "vitest";
import { agentAt } from "../support/agent-cli.ts";
import { openAiStandIn, sendChunks } from "../support/openai-stand-in.ts";

test.for([
  ["claude-code", "Bash"],
  ["builtin", "shell"],
])("%s finishes a turn through the translation to Chat Completions", async ([agent, name]) => {
  const chat = await openAiStandIn(({ messages }, response) => {
    if (messages.some(({ role }) => role === "tool")) {
      return sendChunks(response, [{ content: "Rounded " }, { content: "by GPT." }]);
    }
    // Claude Code runs both at once, and hands in their results as they end.
    const calls = ["sleep 1 && echo first-call", "echo second-call"].map((command, index) => ({
      index,
      id: `call_${index}`,
      function: { name, arguments: JSON.stringify({ command }) },
    }));
    sendChunks(response, [{ tool_calls: calls }], "tool_calls");
  });
  const { turn, payloads } = await agentAt(agent, {
    providers: [chat.provider],
    defaults: { model: "gpt-5.5" },
  });

  expect(await turn()).toBe("Rounded by GPT.");
  expect(payloads("model.failed")).toEqual([]);
  const results = chat.requests.at(-1).body.messages.filter(({ role }) => role === "tool");
  expect(results).toMatchObject([
    { content: expect.stringContaining("first-call") },
    { content: expect.stringContaining("second-call") },
  ]);
  const spent = () => payloads("model.usage").reduce((sum, { cost_usd }) => sum + cost_usd, 0);
  await expect.poll(spent).toBeCloseTo(chat.requests.length * 0.0011, 6);
});
