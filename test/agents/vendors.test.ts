// The agents that speak the Messages API, on other vendors' models.
import { expect, test } from "vitest";
import { agentAt } from "../support/agent-cli.ts";
import {
  calling,
  callingInChat,
  openAiStandIn,
  reasoning,
  saying,
  sendChunks,
  sendItems,
} from "../support/openai-stand-in.ts";
import { byTurn, deepSeek, ollama, openRouter } from "../support/vendors.ts";

const AGENTS = [
  ["claude-code", "Bash"],
  ["builtin", "shell"],
];
const TRUE = { command: "true" };

test.for(AGENTS)("%s reasons on OpenAI, across calls and turns", async ([agent, shell]) => {
  const answers = [
    [reasoning("first"), saying("Looking."), calling(shell, TRUE)],
    [reasoning("second"), saying("Fixed.")],
    [reasoning("third"), saying("Repaired.")],
  ];
  const { provider, requests } = await openAiStandIn((_body, response) =>
    sendItems(response, answers.shift()),
  );
  const { turn, payloads } = await agentAt(agent, {
    providers: [{ ...provider, api: "responses" }],
    defaults: { model: "gpt-6.1-sol", provider_tools: ["web_search"] },
  });

  expect([await turn(), await turn({ followUp: "Repair it." })]).toEqual(["Fixed.", "Repaired."]);
  expect(payloads("model.failed")).toEqual([]);
  const { input, reasoning: asked, tools } = requests[2].body;
  expect(input.flatMap((it) => it.encrypted_content ?? [])).toEqual([
    "sealed:first",
    "sealed:second",
  ]);
  expect(asked.effort).toMatch(/medium|high/);
  expect(tools.map(({ name }) => name)).not.toContain("WebSearch");
});

test.for(AGENTS)("%s sends DeepSeek its reasoning back", async ([agent, shell]) => {
  const call = [callingInChat(shell, TRUE)];
  const { provider, requests } = await deepSeek(byTurn(call, call, [{ content: "Fixed." }]));
  const { turn } = await agentAt(agent, {
    providers: [provider],
    defaults: { model: "deepseek-v4-pro" },
  });

  expect(await turn()).toBe("Fixed.");
  const thoughts = requests[2].body.messages.flatMap((it) => it.reasoning_content ?? []);
  expect(thoughts).toEqual(["Thought 0.", "Thought 1."]);
});

test.for(AGENTS)("%s has Claude cached through OpenRouter", async ([agent, shell]) => {
  const call = [callingInChat(shell, TRUE)];
  const { provider, requests } = await openRouter(byTurn(call, call, [{ content: "Fixed." }]));
  const model = "anthropic/claude-sonnet-5.5";
  const { turn, payloads } = await agentAt(agent, {
    providers: [provider],
    prices: { [model]: { input: 2, output: 10 } },
    defaults: { model },
  });

  expect(await turn()).toBe("Fixed.");
  await expect.poll(() => payloads("model.usage")).toHaveLength(3);
  const [, second, third] = payloads("model.usage");
  expect(third.cache_read_tokens).toBe(second.cache_read_tokens + second.cache_write_tokens);
  expect(third.input_tokens + third.cache_write_tokens).toBeLessThan(200);

  const thoughts = requests[2].body.messages.flatMap((it) => it.reasoning_details ?? []);
  expect(thoughts).toHaveLength(agent === "claude-code" ? 2 : 0);
});

test.for(AGENTS)("%s does not take Gemini's broken call for the end", async ([agent, shell]) => {
  const extra_content = { google: { thought_signature: "signed" } };
  const answers = [
    [[{ content: "I will run it." }], "function_call_filter: MALFORMED_FUNCTION_CALL"],
    [[callingInChat(shell, TRUE, { extra_content })], "stop"],
    [[{ content: "Fixed." }], "stop"],
  ];
  const { provider, requests } = await openAiStandIn((_body, response) =>
    sendChunks(response, ...answers.shift()),
  );
  const { turn } = await agentAt(agent, {
    providers: [provider],
    defaults: { model: "gemini-3.8-flash" },
  });

  expect(await turn()).toBe("Fixed.");
  expect(requests[2].body.messages.flatMap((it) => it.tool_calls ?? [])).toMatchObject([
    { extra_content },
  ]);
});

test.for(AGENTS)("%s compacts before Ollama would cut its prompt", async ([agent, shell]) => {
  const window = 48_000;
  const noisy = [callingInChat(shell, { command: "seq 100000 103500" })];
  let calls = 0;
  let compacted = false;
  const { provider, requests } = await ollama(
    ({ messages, tools }) => {
      const isSummary =
        !tools || /summary of the conversation/.test(JSON.stringify(messages.at(-1)));
      if (isSummary && !compacted) {
        compacted = true;
        return [{ content: "<summary>NOTES: the numbers are counted.</summary>" }];
      }
      return compacted || ++calls > 20 ? [{ content: "Fixed." }] : noisy;
    },
    { window },
  );
  const { turn } = await agentAt(agent, {
    providers: [{ ...provider, context_window: window }],
    prices: { "qwen3-coder": { input: 0, output: 0 } },
    defaults: { model: "qwen3-coder" },
  });

  expect(await turn()).toBe("Fixed.");
  const sizes = requests.map(({ body }) => JSON.stringify(body).length / 4);
  expect(Math.max(...sizes)).toBeLessThan(window);
  const last = JSON.stringify(requests.at(-1).body.messages);
  expect(last).toContain("NOTES: the numbers are counted.");
  expect(last).toContain(
    agent === "builtin" ? "Fix it." : "Read the file that $BRIEFING_FILE names",
  );
});
