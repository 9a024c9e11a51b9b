import { spawn } from "node:child_process";
import { Duplex } from "node:stream";
import { execa } from "execa";
import type { Shell } from "./builder.ts";
import { inScratch } from "./tools.ts";

/** What stands in for a builder where sandboxes are processes: this machine, with an empty home. */
export function inHostShell<T>(
  path: string,
  signal: AbortSignal,
  work: (shell: Shell) => Promise<T>,
): Promise<T> {
  return inScratch((home) =>
    work({
      async run(script, { variables, input = Buffer.alloc(0) } = {}) {
        const { exitCode = 1, all = "" } = await execa("sh", ["-ec", script], {
          cwd: home,
          env: { PATH: path, HOME: home, TMPDIR: home, ...variables },
          extendEnv: false,
          input,
          all: true,
          reject: false,
          cancelSignal: signal,
        });
        signal.throwIfAborted();
        return { exitCode, output: all };
      },
      async startNode(source) {
        const { stdin, stdout } = spawn(process.execPath, ["--input-type=module", "-e", source], {
          env: {},
          stdio: ["pipe", "pipe", "ignore"],
        });
        return Duplex.from({ writable: stdin, readable: stdout });
      },
    }),
  );
}
