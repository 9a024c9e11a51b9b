// One command in the runner, on real processes.
import { expect, onTestFinished, test, vi } from "vitest";
import { folderWith } from "../support/folder.ts";

async function run(command) {
  vi.resetModules();
  vi.stubEnv("ISSUEDOCK_SANDBOX", folderWith({ "repo/api/name": "api" }));
  onTestFinished(() => vi.unstubAllEnvs());
  const { runCommand } = await import("../../src/runner/run-command.ts");
  return runCommand({ name: "verify", ...command }, process.env, new AbortController().signal);
}

test.for([
  [
    { cmd: "false; cat name", folder: "api" },
    { exitCode: 0, output: "api" },
  ],
  [
    { cmd: "false; cat name", folder: "api", shell: "bash" },
    { exitCode: 1, output: "" },
  ],
  [
    { cmd: "true", folder: "web" },
    { exitCode: 127, output: expect.stringContaining("folder web") },
  ],
  [{ cmd: "sleep 600", stallMs: 300 }, { stopped: "stall" }],
  [{ cmd: "while :; do :; done", stallMs: 200, limitMs: 600 }, { stopped: "limit" }],
])("%j", async ([command, result]) => {
  expect(await run(command)).toMatchObject(result);
});
