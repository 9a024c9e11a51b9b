import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { execaSync } from "execa";
import { expect, test } from "vitest";
import { GIT_ENV } from "../../src/demo/github/bare-repo.ts";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { diffOfTexts, diffSinceCommit, endOfOutput } from "../../src/runner/agents/excerpts.ts";
import { agentAt } from "../support/agent-cli.ts";
import { scripted } from "../support/door.ts";
import { folderWith } from "../support/folder.ts";

test("output and diffs are bounded, and never hold a part of a line", () => {
  const lines = Array.from({ length: 5000 }, (_, n) => `token-${n}-end`);
  const text = `${lines.join("\n")}\n`;

  const [mark, ...kept] = endOfOutput(text).split("\n");
  expect(mark).toBe("…");
  expect(kept).toEqual(lines.slice(-kept.length));
  expect(kept.join("\n").length).toBeLessThan(6000);
  expect(endOfOutput(`a\n${"x".repeat(9000)}\nb\n`)).toBe("a\n[a line of 9000 characters]\nb");

  const { diff, diff_cut } = diffOfTexts("", `${"x".repeat(9000)}\n${text}`);
  expect(diff_cut).toBe(true);
  expect(diff).toMatch(/^@@ .*\n\+\[a line of 9000 characters\](\n\+token-\d+-end)+$/);
  expect(diff.length).toBeLessThan(12_000);
  expect(diffOfTexts(text, text)).toEqual({});
});

test("a file that is only named is compared with the last commit", () => {
  const cwd = folderWith({ "a b.txt": "one\n", "same.txt": "same\n" });
  for (const args of [["init"], ["add", "."], ["commit", "-m", "First"]])
    execaSync("git", args, { cwd, env: GIT_ENV });
  writeFileSync(join(cwd, "a b.txt"), "two\n");
  writeFileSync(join(cwd, "-new"), "new\n");

  const diff = "@@ -1 +1 @@\n-one\n+two";
  expect(diffSinceCommit(cwd, "a b.txt")).toEqual({ diff, diff_base: "HEAD" });
  expect(diffSinceCommit(cwd, "-new").diff).toBe("@@ -0,0 +1 @@\n+new");
  expect(diffSinceCommit(cwd, "same.txt")).toEqual({});
  expect(diffSinceCommit(cwd, "absent")).toEqual({});
});

const CALLS = {
  builtin: [
    { name: "write", input: { path: "a.txt", content: "one\ntwo\n" } },
    { name: "edit", input: { path: "a.txt", old_text: "two", new_text: "2" } },
  ],
  "claude-code": [
    { name: "Write", input: { file_path: "a.txt", content: "one\ntwo\n" } },
    { name: "Edit", input: { file_path: "a.txt", old_string: "two", new_string: "2" } },
  ],
};

test.for(Object.keys(CALLS))("%s reports each edit's diff and each output", async (agent) => {
  const edits = CALLS[agent].map((tool) => ({ tool }));
  const model = await scripted(inOrder(...edits, { shell: "cat a.txt" }));
  const top = { providers: [model.provider], defaults: { model: "standard" } };
  const { turn, emitted } = await agentAt(agent, top);
  await turn();

  expect(emitted("file_edit")).toEqual([
    { path: "a.txt", action: "create", diff: "@@ -1,0 +1,2 @@\n+one\n+two" },
    { path: "a.txt", action: "modify", diff: "@@ -1,2 +1,2 @@\n one\n-two\n+2" },
  ]);
  expect(emitted("command")).toMatchObject([{ cmd: "cat a.txt", output: "one\n2" }]);
});
