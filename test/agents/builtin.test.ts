import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { agentAt } from "../support/agent-cli.ts";
import { scripted } from "../support/door.ts";

async function builtin(replies, defaults = {}, place = {}) {
  const model = await scripted(() => replies.shift());
  const last = () => JSON.stringify(model.requests.at(-1).body.messages);
  return { last, ...(await agentAt("builtin", { providers: [model.provider], defaults }, place)) };
}

const refused = (message) => ({ error: { status: 400, type: "invalid_request_error", message } });

test("an empty answer is not the end of the work, and blank text is not sent back", async () => {
  const { turn, last } = await builtin([{ text: "\n\n", shell: "true" }, {}, { text: "Fixed." }]);

  expect(await turn()).toBe("Fixed.");
  expect(last()).toContain("Your answer was empty");
  expect(last()).not.toContain('"text":"\\n\\n"');
});

test("a model that gives only empty answers fails the turn", async () => {
  const { turn } = await builtin([{}, {}, {}]);
  await expect(turn()).rejects.toThrow("empty answers");
});

test("a later turn can go on after a refusal that came with a tool call", async () => {
  const { turn, last } = await builtin([{ shell: "true", stop: "refusal" }, { text: "Fixed." }]);

  await expect(turn()).rejects.toThrow("declined");
  expect(await turn({ followUp: "Try another way." })).toBe("Fixed.");
  expect(last()).not.toContain("tool_use");
});

test("an image that the model refuses is an error of the tool, and not of the turn", async () => {
  const files = { "wide.png": Buffer.from("\x89PNG\r\n", "latin1") };
  const read = { tool: { name: "read", input: { path: "wide.png" } } };
  const replies = [read, refused("image dimensions exceed 8000 pixels"), { text: "Fixed." }];
  const { turn, last } = await builtin(replies, {}, { files });

  expect(await turn()).toBe("Fixed.");
  expect(last()).toMatch(/cannot be shown.*8000 pixels/);
});

test("an error that only mentions context is not taken for a full one", async () => {
  const { turn } = await builtin([{ shell: "true" }, refused("context_management: unknown field")]);
  await expect(turn()).rejects.toThrow("unknown field");
});

test("a quiet command is reported while it runs", async () => {
  const shell = "until test -f go; do sleep 0.1; done";
  const { turn, emitted, cwd } = await builtin([{ shell }, { text: "Fixed." }], {
    timeouts: { idle: "300ms" },
  });
  const closingWords = turn();

  await expect.poll(() => emitted("log")[0]?.message).toContain(shell);
  writeFileSync(join(cwd, "go"), "");
  expect(await closingWords).toBe("Fixed.");
});
