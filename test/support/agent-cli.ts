import { delimiter, dirname, join } from "node:path";
import { execa } from "execa";
import { onTestFinished, vi } from "vitest";
import { clisOf } from "../../src/protocol/agents.ts";
import { unpackTool } from "../../src/sandbox/tools.ts";
import { openGateway } from "./door.ts";
import { folderWith } from "./folder.ts";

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

  const tools = ["ripgrep", ...clisOf([door.caller.settings()])];
  const folders = await Promise.all(tools.map((tool) => unpackTool(tool, () => {})));
  const programs = [folders, dirname(process.execPath), "/usr/bin:/bin"];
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
    home,
    emitted: (type) => events.filter((it) => it.type === type).map(({ payload }) => payload),
    turn: (job = {}, signal = stopping.signal) =>
      run({
        job: { ...door.gateway.agentFor(door.caller), briefing: "Fix it.", ...job },
        ...{ cwd, env, signal, emit: (event) => events.push(event) },
      }),
  };
}
