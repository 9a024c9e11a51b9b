import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { packageFile } from "../config/package-files.ts";
import { parseJson } from "../text/text.ts";

export interface ServeProcess {
  url: string;
  child: ChildProcess;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

/** Starts `issuedock serve` as a user would, for the demo and the tests, and waits until it serves. */
export function spawnServe(
  args: string[],
  env: NodeJS.ProcessEnv,
  onLine: (line: string) => void,
): Promise<ServeProcess> {
  const child = spawn(process.execPath, [packageFile("dist/cli/main.js"), "serve", ...args], {
    env,
    stdio: ["ignore", "pipe", "pipe"],
  });
  const closed = once(child, "close");
  const stop = async (signal?: NodeJS.Signals): Promise<void> => {
    child.kill(signal);
    await closed;
  };

  return new Promise((resolve, reject) => {
    let last = "";
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on("line", (line) => {
        last = line;
        onLine(line);
        const { url } = (parseJson(line) ?? {}) as { url?: string };
        if (url) resolve({ url, child, stop });
      });
    }
    closed.then(([code]) => reject(new Error(`serve exited with code ${code}: ${last}`)), reject);
  });
}
