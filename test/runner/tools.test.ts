import { readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { callTool } from "../../src/runner/agents/builtin/tools.ts";
import { ClaudeStream } from "../../src/runner/agents/claude-stream.ts";
import { folderWith } from "../support/folder.ts";

function toolsIn(files) {
  const cwd = folderWith(files);
  const place = { cwd, env: process.env, emit: () => {}, signal: new AbortController().signal };
  return { cwd, call: (name, input) => callTool({ id: "1", name, input }, place) };
}

test("edit changes one exact place, and keeps the file's line ends", async () => {
  const { cwd, call } = toolsIn({ "a.txt": "one\r\ntwo\r\ntwo\r\n" });

  expect((await call("edit", { path: "a.txt", old_text: "two", new_text: "" })).content).toContain(
    "occurs 2 times",
  );
  await call("edit", { path: "a.txt", old_text: "one\ntwo", new_text: "$&\n2" });
  expect(readFileSync(join(cwd, "a.txt"), "utf8")).toBe("$&\r\n2\r\ntwo\r\n");
});

test("bad input goes back to the model as an error", async () => {
  const { call } = toolsIn({ "old.txt": Buffer.from("grüß", "latin1") });

  for (const [name, input, words] of [
    ["write", { path: 1 }, "content"],
    ["constructor", {}, "There is no tool"],
    ["read", { path: "none" }, "ENOENT"],
    ["edit", { path: "old.txt", old_text: "g", new_text: "G" }, "not UTF-8"],
  ]) {
    expect(await call(name, input)).toMatchObject({
      is_error: true,
      content: expect.stringContaining(words),
    });
  }
});

test("output is bounded, and says how to see more", async () => {
  const { call } = toolsIn({ "long.txt": "line\n".repeat(5000) });

  expect((await call("read", { path: "long.txt" })).content).toMatch(
    /1000\tline\n.*go on at offset 1001/,
  );
  const { content } = await call("shell", { command: "seq 1000000" });
  expect(content.length).toBeLessThan(32_001);
  expect(content).toMatch(/^Exit code 0\n….*1000000\n$/s);
});

test.runIf(process.platform === "linux")(
  "a command that times out leaves no child, even in another session",
  async () => {
    const { content } = await toolsIn({}).call("shell", {
      command: "setsid sleep 300 & echo $!; wait",
      timeout_s: 3,
    });
    const [, pid] = /^Killed after 3 s\.\n(\d+)/.exec(content);

    await expect
      .poll(async () => (await execa("ps", ["-o", "stat=", pid], { reject: false })).stdout)
      .toMatch(/^(Z.*)?$/);
  },
);

test("Claude Code's is_error decides, and a line of garbage loses nothing", () => {
  const events = [];
  const stream = new ClaudeStream({ emit: (event) => events.push(event), cwd: "/repo", env: {} });
  stream.read("not json");
  stream.read('{"type":"something_new","message":"text"}');
  stream.read('{"type":"result","subtype":"success","is_error":true,"result":"API Error: 500"}');

  expect(events).toMatchObject([{ type: "error" }]);
  expect(stream.result).toEqual({ failed: true, text: "API Error: 500" });
});

test("read gives an image by its bytes, and text that is only named like one as text", async () => {
  const { call } = toolsIn({ "a.png": "GIF89a", "b.png": "version https://git-lfs" });

  expect((await call("read", { path: "a.png" })).content).toEqual([
    { type: "image", source: { type: "base64", media_type: "image/gif", data: btoa("GIF89a") } },
  ]);
  expect((await call("read", { path: "b.png" })).content).toContain("git-lfs");
});
