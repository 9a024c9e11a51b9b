import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ConfigFile } from "../../src/config/load.ts";
import { modelNamed } from "../../src/gateway/models/catalog.ts";
import { agentAt } from "../support/agent-cli.ts";
import { folderWith } from "../support/folder.ts";
import { calling, openAiStandIn, saying, sendItems, sendJson } from "../support/openai-stand-in.ts";

/** Each answer is one item, or a function that writes the response. */
async function codex(answers, defaults, provider = {}) {
  const openAi = await openAiStandIn((_body, response) => {
    const next = answers.shift();
    typeof next === "function" ? next(response) : sendItems(response, [next]);
  });
  const top = { providers: [{ ...openAi.provider, ...provider }], defaults };
  return { ...openAi, ...(await agentAt("codex", top)) };
}

const TRUE = calling("exec_command", { cmd: "true" });

test.for(["fast", "standard", "deep"])(
  "it knows OpenAI's %s tier, and runs its code",
  async (tier) => {
    const file = join(folderWith({ "issuedock.yaml": "" }), "issuedock.yaml");
    const config = new ConfigFile(file, { OPENAI_API_KEY: "a-key" }).load(() => undefined);
    const input = 'await tools.exec_command({ cmd: "exit 3" })';
    const { turn, emitted, requests } = await codex(
      [{ type: "custom_tool_call", call_id: "a", name: "exec", input }, saying("Fixed.")],
      { model: modelNamed(config, "responses", tier) },
    );

    expect(await turn()).toBe("Fixed.");
    expect(emitted("command")).toMatchObject([{ cmd: "exit 3", exit_code: 3, output: "" }]);
    expect(emitted("log")).toEqual([]);
    expect(JSON.stringify(requests[0].body)).not.toContain('"name":"request_user_input');
  },
);

test("a quiet command is reported while it runs", async () => {
  const cmd = "until test -f go; do sleep 0.1; done";
  const { turn, emitted, cwd } = await codex(
    [calling("exec_command", { cmd, yield_time_ms: 30_000 }), saying("Fixed.")],
    { model: "gpt-5.5", timeouts: { idle: "600ms" } },
  );
  const closingWords = turn();

  await expect.poll(() => emitted("log")[0]?.message).toContain(cmd);
  writeFileSync(join(cwd, "go"), "");
  expect(await closingWords).toBe("Fixed.");
});

test("it compacts by the window that the config gives", async () => {
  const usage = { input_tokens: 60_000, output_tokens: 5, total_tokens: 60_005 };
  const { turn, requests } = await codex(
    [(response) => sendItems(response, [TRUE], { usage }), saying("NOTES"), saying("Fixed.")],
    { model: "gpt-5.5" },
    { context_window: 64_000 },
  );

  expect(await turn()).toBe("Fixed.");
  expect(JSON.stringify(requests[2].body.input)).toMatch(/Fix it\..*NOTES/);
});

test("when the provider says that the context is full, it goes on in a new thread", async () => {
  const error = { code: "context_length_exceeded", message: "The input exceeds the window." };
  const { turn, requests } = await codex(
    [TRUE, (response) => sendJson(response, 400, { error }), saying("Fixed.")],
    { model: "gpt-5.5" },
  );

  expect(await turn()).toBe("Fixed.");
  expect(JSON.stringify(requests[2].body.input.at(-1))).toMatch(/Fix it\..*context filled up/);
});
