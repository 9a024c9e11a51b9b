import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { agentAt } from "../support/agent-cli.ts";
import { scripted } from "../support/door.ts";

async function builtin(replies, defaults = {}, place = {}) {
  const model = await scripted(() => replies.shift());
  const last = () => JSON.stringify(model.requests.at(-1).body.messages);
  return {
    last,
    requests: model.requests,
    ...(await agentAt("builtin", { providers: [model.provider], defaults }, place)),
  };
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

  await expect(turn()).rejects.toThrow("The model declined the task.");
  expect(await turn({ followUp: "Try another way." })).toBe("Fixed.");
  expect(last()).not.toContain("tool_use");
});

test("it handles every stop reason, a cut stream and an overload", async () => {
  const cut = Promise.reject(new Error("cut"));
  cut.catch(() => {});
  const edit = { path: "cart.js", old_text: "floor", new_text: "round" };
  const replies = [
    { error: { status: 529, type: "overloaded_error", message: "Overloaded" } },
    { text: "Half an ans", hold: cut },
    { tool: { name: "write", input: { path: "half.txt", content: "hal" } }, stop: "max_tokens" },
    { text: "Still thinking", stop: "pause_turn" },
    { tool: { name: "edit", input: edit } },
    { text: "Rounded.", stop: "stop_sequence" },
  ];
  const { turn, requests, cwd } = await builtin(replies, {}, { files: { "cart.js": "floor" } });
  const lastMessage = (at) => JSON.stringify(requests[at].body.messages.at(-1));

  expect(await turn()).toBe("Rounded.");
  expect(lastMessage(3)).toContain("This call was not run");
  expect(lastMessage(3)).toContain('"cache_control"');
  expect(lastMessage(4)).toContain("Still thinking");
  expect(readFileSync(join(cwd, "cart.js"), "utf8")).toBe("round");
  expect(existsSync(join(cwd, "half.txt"))).toBe(false);
});

test.for([
  ["refuses the prompt", refused("prompt is too long")],
  ["stops for the window", { text: "…", stop: "model_context_window_exceeded" }],
  ["counts too many tokens", { shell: "true", usage: { input_tokens: 160_000 } }],
])("it goes on from notes when the model %s", async ([, full]) => {
  const replies = [
    { shell: "true" },
    full,
    { text: "NOTES: the fix is in." },
    { text: "Finished." },
  ];
  const { turn, last, requests } = await builtin(replies);

  expect(await turn()).toBe("Finished.");
  expect(requests.at(-1).body.messages).toHaveLength(1);
  expect(last()).toMatch(/Fix it.*NOTES: the fix is in/);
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
