import { existsSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { execaSync } from "execa";
import { expect, test } from "vitest";
import { runShell } from "../../src/runner/processes.ts";
import { folderWith } from "../support/folder.ts";

test.runIf(process.platform === "linux")(
  "output that waits in the pipe while the runner stalls is not lost",
  async () => {
    const cwd = folderWith();
    const script = "(until test -f go; do sleep 0.01; done; echo late; touch said) & echo $$";
    let pid = "";
    const finished = runShell(script, {
      ...{ cwd, env: process.env },
      onOutput(chunk) {
        pid ||= String(chunk).trim();
      },
    });

    // The stall begins as soon as the exit is seen, and outlasts the time that the pipes are given.
    while (!pid || existsSync(`/proc/${pid}`)) await setImmediate();
    const stall = "touch go; until test -f said; do sleep 0.01; done; sleep 0.3";
    execaSync("sh", ["-c", stall], { cwd });

    expect((await finished).output).toBe(`${pid}\nlate\n`);
  },
);
