import { existsSync, readdirSync } from "node:fs";
import { rename } from "node:fs/promises";
import { delimiter, dirname, join } from "node:path";
import { execa } from "execa";
import { onTestFinished, vi } from "vitest";
import { fetchTool, inScratch, pinnedTools } from "../../src/sandbox/tools.ts";
import { openGateway } from "./door.ts";
import { folderWith } from "./folder.ts";

/** The folder that holds the pinned CLI's program. It is unpacked once, beside its archive. */
async function folderOf(tool: "claude" | "codex") {
  const archive = await fetchTool(pinnedTools(process)[tool], () => {});
  const folder = archive.replace(/\.tgz$/, "");
  if (!existsSync(folder)) {
    await inScratch(async (scratch) => {
      await execa("tar", ["-xzf", archive, "-C", scratch]);
      if (!existsSync(folder)) await rename(join(scratch, "package"), folder);
    });
  }
  const vendor = join(folder, "vendor");
  return tool === "claude" ? folder : join(vendor, readdirSync(vendor)[0], "bin");
}

/**
 * The runner's code for one agent, with its real CLI as a child of the test, and a real gateway.
 * The CLI gets none of this machine's variables, and the gateway is its proxy too.
 */
export async function agentAt(agent, top, { files = {}, variables = {} } = {}) {
  const door = await openGateway({ ...top, defaults: { agent, ...top.defaults } });
  const inCheckout = Object.entries(files).map(([name, text]) => [`repo/${name}`, text]);
  const root = folderWith({
    ...Object.fromEntries(["repo", "state", "home", "tmp"].map((it) => [`${it}/.keep`, ""])),
    ...Object.fromEntries(inCheckout),
  });
  const [cwd, home] = [join(root, "repo"), join(root, "home")];
  await execa("git", ["init", "--quiet"], { cwd });

  const tool = { "claude-code": "claude", codex: "codex" }[agent];
  const programs = [tool ? await folderOf(tool) : [], dirname(process.execPath), "/usr/bin:/bin"];
  const env = {
    ...(await door.gateway.grants(door.caller)).env,
    ...{ PATH: programs.flat().join(delimiter), HOME: home, TMPDIR: join(root, "tmp") },
    ...{ HTTP_PROXY: door.url, HTTPS_PROXY: door.url, NO_PROXY: "127.0.0.1,localhost" },
    ...{ ANTHROPIC_BASE_URL: door.url, ANTHROPIC_API_KEY: "placeholder", CI: "true" },
    ...variables,
  };

  // The runner's modules read where the sandbox is as they load.
  vi.resetModules();
  vi.stubEnv("ISSUEDOCK_SANDBOX", root);
  vi.stubEnv("ISSUEDOCK_TMPFS", join(root, "tmp"));
  const { AGENTS } = await import("../../src/runner/agents/load.ts");
  const { run } = await AGENTS[agent]();
  vi.unstubAllEnvs();

  const events = [];
  const stopping = new AbortController();
  onTestFinished(() => stopping.abort());
  return {
    ...door,
    cwd,
    emitted: (type) => events.filter((it) => it.type === type).map(({ payload }) => payload),
    turn: (job = {}, signal = stopping.signal) =>
      run({
        job: { agent, model: door.gateway.modelFor(door.caller), briefing: "Fix it.", ...job },
        ...{ cwd, env, signal, emit: (event) => events.push(event) },
      }),
  };
}
