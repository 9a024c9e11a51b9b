import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { agentAt } from "../support/agent-cli.ts";
import { scripted } from "../support/door.ts";
import { folderWith } from "../support/folder.ts";
import { serveFolder } from "../support/tls-folder.ts";

async function claudeCode(script, defaults = {}, place = {}) {
  const model = await scripted(script);
  const top = { providers: [model.provider], defaults: { model: "standard", ...defaults } };
  return { model, ...(await agentAt("claude-code", top, place)) };
}

const sent = (model, at = -1) => JSON.stringify(model.requests.at(at).body);
const toolsOf = (model) => model.requests[0].body.tools.map(({ name }) => name).sort();
const ALL_TOOLS_SHOWN = { ENABLE_TOOL_SEARCH: "false" };

test("a slow command is waited for and reported, and never left in the background", async () => {
  const waitFor = (file) => `until test -f ${file}; do sleep 0.1; done`;
  const script = inOrder(
    { tool: { name: "Bash", input: { command: waitFor("never"), timeout: 1000 } } },
    { shell: `${waitFor("go")}; touch finished` },
    { text: "Finished." },
  );
  const { model, turn, emitted, cwd } = await claudeCode(script, { timeouts: { idle: "600ms" } });
  const closingWords = turn();

  const reports = () =>
    emitted("log").filter(({ message }) => /^Still running.*-f go/.test(message));
  await expect.poll(() => reports().length).toBeGreaterThan(1);
  writeFileSync(join(cwd, "go"), "");

  expect(await closingWords).toBe("Finished.");
  expect(existsSync(join(cwd, "finished"))).toBe(true);
  expect(sent(model, 1)).toContain("Command timed out");
  expect(emitted("command")).toMatchObject([{ exit_code: 143 }, { exit_code: 0 }]);
  expect(sent(model, 0)).toContain("default 600000, max 3600000");
  expect(sent(model, 0)).not.toContain('"run_in_background":');
});

test("it has no tool that needs a later turn, and WebSearch only where that is on", async () => {
  const place = { variables: ALL_TOOLS_SHOWN };
  const off = await claudeCode(undefined, {}, place);
  const on = await claudeCode(undefined, { provider_tools: ["web_search"] }, place);
  await Promise.all([off.turn(), on.turn()]);

  const always = ["Agent", "Bash", "Edit", "NotebookEdit", "Read", "Skill", "WebFetch", "Write"];
  expect(toolsOf(off.model)).toEqual(always);
  expect(toolsOf(on.model)).toEqual([...always, "WebSearch"].sort());
});

test("WebFetch reads an allowed host, and asks no other", async () => {
  const site = await serveFolder(folderWith({ "page.txt": "Round half to even." }));
  const input = { url: `https://${site.address}/page.txt`, prompt: "How does it round?" };
  const main = inOrder({ tool: { name: "WebFetch", input } });
  const { model, turn, payloads, emitted } = await claudeCode(
    (request) => (request.tools?.length ? main(request) : { text: "To even, it says." }),
    { egress: [site.address] },
    { variables: { ...ALL_TOOLS_SHOWN, NODE_EXTRA_CA_CERTS: site.ca } },
  );
  await turn();

  expect(emitted("tool_call")).toMatchObject([{ name: "WebFetch", failed: false }]);
  expect(sent(model, 1)).toContain("Round half to even.");
  expect(sent(model)).toContain("To even, it says.");
  expect(payloads("egress.denied")).toEqual([]);
});

const refusing =
  (refuser, refusalCategory) =>
  ({ model }) =>
    model === refuser ? { stop: "refusal", refusalCategory } : { text: "Patched." };

test.for([
  ["claude-sonnet-5-5", "cyber", "claude-sonnet-5"],
  ["claude-opus-5-5", "cyber", "claude-opus-4-8"],
  ["claude-opus-5-5", "bio", "claude-opus-5"],
])(
  "when %s refuses as %s, the run goes on with %s, within its budget",
  async ([asked, why, other]) => {
    const { turn, payloads, model } = await claudeCode(refusing(asked, why), {
      model: asked,
      budget_usd: 1,
    });

    expect(await turn()).toBe("Patched.");
    await expect.poll(() => payloads("model.usage").at(-1)).toMatchObject({ model: other });
    // Neither model's output costs less than $10 for a million tokens.
    expect(model.requests.at(-1).body.max_tokens).toBeLessThan(100_000);
  },
);

test("where allowed_models leaves no fallback, the turn fails with the refusal", async () => {
  const { turn, post } = await claudeCode(refusing("claude-sonnet-5-5", "cyber"), {
    allowed_models: [],
  });

  await expect(turn()).rejects.toThrow("safeguards flagged");
  expect((await post({ model: "claude-sonnet-5", max_tokens: 9, messages: [] })).status).toBe(403);
});

test("it reads a PDF of 5 MB, and the run goes on", async () => {
  const pdf = `%PDF-1.4\n1 0 obj<</Type/Page>>endobj\n%${"x".repeat(5_000_000)}\n%%EOF\n`;
  const script = inOrder(
    { tool: { name: "Read", input: { file_path: "spec.pdf" } } },
    { text: "Read." },
  );
  const { model, turn, endings } = await claudeCode(
    script,
    { budget_usd: 2 },
    { files: { "spec.pdf": pdf } },
  );
  model.countInput = () => 25_000;

  expect(await turn()).toBe("Read.");
  expect(sent(model).length).toBeGreaterThan(6_000_000);
  expect(endings).toEqual([]);
});
