import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { readInstructions } from "../../src/briefing/instructions.ts";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { Mirror } from "../../src/git/mirror.ts";
import { agentAt } from "../support/agent-cli.ts";
import { scripted } from "../support/door.ts";
import { folderWith } from "../support/folder.ts";
import { calling, openAiStandIn, saying, sendItems } from "../support/openai-stand-in.ts";

/** The instructions of a commit with these files and symbolic links. */
async function instructionsOf(files, links = {}) {
  const cwd = folderWith({ "README.md": "A shop.", ...files });
  for (const [path, target] of Object.entries(links)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    symlinkSync(target, join(cwd, path));
  }
  const commit = "git -c user.name=t -c user.email=t@example.com commit -qm start";
  const script = `git init -q && git add -Af && ${commit} && git rev-parse HEAD`;
  const { stdout } = await execa("sh", ["-c", script], { cwd });
  return readInstructions(new Mirror(join(cwd, ".git")), stdout);
}

const marksIn = (text = "") => text.match(/MARK_\w+/g) ?? [];

const MONOREPO = {
  "AGENTS.md": "MARK_agents",
  "CLAUDE.md": "@AGENTS.md\n\nMARK_claude. See @docs/style.md.",
  "docs/style.md": "MARK_import",
  ".claude/rules/testing/unit.md": "MARK_rule",
  ".claude/rules/api.md": '---\npaths:\n  - "src/**/*.ts"\n---\nMARK_scoped',
  "packages/cart/CLAUDE.md": "MARK_package",
  "packages/cart/index.js": "export {};",
};
const ALL_MARKS = ["agents", "claude", "import", "rule", "scoped", "package"].map(
  (it) => `MARK_${it}`,
);

test("each file is given once, the general ones first, and the others with their paths", async () => {
  const text = await instructionsOf(MONOREPO);

  expect(marksIn(text)).toEqual(ALL_MARKS);
  expect(text).toContain(
    '<instructions file=".claude/rules/api.md" applies-to="src/**/*.ts">\nMARK',
  );
  expect(text).toContain('file="packages/cart/CLAUDE.md" applies-to="packages/cart/**"');
});

test.for([
  ["a link", { "AGENTS.md": "MARK_a" }, { "CLAUDE.md": "AGENTS.md" }, ["MARK_a"]],
  ["a copy", { "AGENTS.md": "MARK_a", "CLAUDE.md": "MARK_a" }, {}, ["MARK_a"]],
  [
    "a linked folder of rules",
    { "team/a.md": "MARK_a" },
    { ".claude/rules": "../team" },
    ["MARK_a"],
  ],
  ["a loop of links", {}, { "CLAUDE.md": "AGENTS.md", "AGENTS.md": "CLAUDE.md" }, []],
  ["a link out of the repository", {}, { "CLAUDE.md": "../CLAUDE.md" }, []],
  [
    "a loop of imports",
    { "CLAUDE.md": "MARK_a @b.md", "b.md": "MARK_b @CLAUDE.md" },
    {},
    ["MARK_a", "MARK_b"],
  ],
  [
    "a relative import",
    { ".claude/CLAUDE.md": "- @../x.json", "x.json": '"MARK_x"' },
    {},
    ["MARK_x"],
  ],
  [
    "imports in code",
    { "CLAUDE.md": "`@b.md`\n\n```\n@b.md\n```\nme@b.md", "b.md": "MARK_b" },
    {},
    [],
  ],
  ["a comment", { "CLAUDE.md": "<!-- MARK_a @b.md -->\nMARK_c", "b.md": "MARK_b" }, {}, ["MARK_c"]],
  [
    "UTF-16 and CRLF",
    { "CLAUDE.md": Buffer.from("\ufeffMARK_a\r\n@b.md\r\n", "utf16le"), "b.md": "MARK_b" },
    {},
    ["MARK_a", "MARK_b"],
  ],
  ["broken front matter", { ".claude/rules/a.md": "---\npaths: [\n---\nMARK_a" }, {}, ["MARK_a"]],
  ["other projects' files", { "vendor/x/AGENTS.md": "MARK_a", "MYCLAUDE.md": "MARK_b" }, {}, []],
])("with %s", async ([, files, links, marks]) => {
  expect(marksIn(await instructionsOf(files, links))).toEqual(marks);
});

test("a repository with no such file has no instructions", async () => {
  expect(await instructionsOf({})).toBeUndefined();
});

test("a file that two packages share applies to both, and twins each keep their imports", async () => {
  const text = await instructionsOf({
    ...{ "a/CLAUDE.md": "@../js.md @own.md", "a/own.md": "MARK_a" },
    ...{ "b/CLAUDE.md": "@../js.md @own.md", "b/own.md": "MARK_b", "js.md": "MARK_js" },
  });
  expect(text).toContain('file="js.md" applies-to="a/**, b/**"');
  expect(marksIn(text)).toEqual(["MARK_js", "MARK_a", "MARK_b"]);
});

test("a package's CLAUDE.md that is a copy of the root's still brings its own imports", async () => {
  const files = {
    "CLAUDE.md": "@x.md",
    "x.md": "MARK_root",
    "a/CLAUDE.md": "@x.md",
    "a/x.md": "MARK_a",
  };
  expect(marksIn(await instructionsOf(files))).toEqual(["MARK_root", "MARK_a"]);
});

test("what does not fit, or is not UTF-8, is named for the agent to read", async () => {
  const packages = Array.from({ length: 8 }, (_, n) => [`p${n}/AGENTS.md`, `${n} `.repeat(4000)]);
  const text = await instructionsOf({
    ...Object.fromEntries(packages),
    "AGENTS.md": "MARK_root",
    "CLAUDE.md": Buffer.from("caf\xe9", "latin1"),
  });

  expect(text.length).toBeLessThanOrEqual(40_000);
  expect(text).toMatch(
    /MARK_root.*`CLAUDE.md`, before you begin.*`p7\/AGENTS.md`, before you work on p7/s,
  );
});

test("Claude Code's model sees each once, and the repository's hooks do not run", async () => {
  const hooks = { SessionStart: [{ hooks: [{ type: "command", command: "touch hooked" }] }] };
  const files = { ...MONOREPO, ".claude/settings.json": JSON.stringify({ hooks }) };
  const read = { name: "Read", input: { file_path: "packages/cart/index.js" } };
  const model = await scripted(inOrder({ tool: read }));
  const top = { providers: [model.provider], defaults: { model: "standard" } };
  const { turn, cwd } = await agentAt("claude-code", top, { files });
  await turn({ briefing: await instructionsOf(files) });

  expect(marksIn(JSON.stringify(model.requests[1].body))).toEqual(ALL_MARKS);
  expect(existsSync(join(cwd, "hooked"))).toBe(false);
});

test("Codex's model sees each once", async () => {
  const items = [calling("exec_command", { cmd: "ls", workdir: "packages/cart" }), saying("Done.")];
  const openAi = await openAiStandIn((_body, response) => sendItems(response, [items.shift()]));
  const top = { providers: [openAi.provider], defaults: { model: "gpt-5.5" } };
  const { turn } = await agentAt("codex", top, { files: MONOREPO });
  await turn({ briefing: await instructionsOf(MONOREPO) });

  expect(marksIn(JSON.stringify(openAi.requests[1].body))).toEqual(ALL_MARKS);
});
