import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import { createInterface } from "node:readline";
import type { Duplex } from "node:stream";
import { type FromShell, type ToShell, toShell } from "../protocol/overlay.ts";
import { shellWord } from "../text/shell-word.ts";
import { parseJson } from "../text/text.ts";
import { paths } from "./paths.ts";

type Start = Extract<ToShell, { kind: "start" }>;

/** Serves `issuedock shell` where the engine's own `exec` is out of reach. */
export function serveShell(socket: Duplex): void {
  let child: ChildProcessWithoutNullStreams | undefined;

  createInterface({ input: socket })
    .on("error", () => socket.destroy())
    .on("line", (line) => {
      const { data: message } = toShell.safeParse(parseJson(line));
      if (message?.kind === "start") child ??= run(message, socket);
      else if (message?.kind === "stdin") child?.stdin.write(message.data, "base64");
      else if (message?.kind === "end") child?.stdin.end();
      else socket.destroy();
    });
  socket.once("close", () => child?.kill("SIGHUP"));
}

function run(start: Start, socket: Duplex): ChildProcessWithoutNullStreams {
  const send = (message: FromShell): boolean => socket.write(`${JSON.stringify(message)}\n`);
  const child = spawn("sh", ["-c", 'exec "$@"', "sh", ...commandOf(start)], {
    cwd: existsSync(paths.checkout) ? paths.checkout : "/",
    env: { ...process.env, TERM: start.terminal?.name },
  });

  for (const kind of ["stdout", "stderr"] as const) {
    child[kind].on("data", (chunk: Buffer) => {
      if (!send({ kind, data: chunk.toString("base64") })) child[kind].pause();
    });
    socket.on("drain", () => child[kind].resume());
  }
  // A command is free not to read its input.
  child.stdin.on("error", () => child.stdin.destroy());
  child.once("error", (error) => socket.destroy(error));
  child.once("close", (code, signal) => {
    send({ kind: "exit", code: code ?? 128 + (signal ? constants.signals[signal] : 0) });
    socket.end();
  });
  return child;
}

/** Node cannot make a terminal, but `script` can. */
function commandOf({ command, terminal }: Start): string[] {
  if (!terminal) return command;

  const words = command.map(shellWord).join(" ");
  const sized = `stty rows ${terminal.rows} cols ${terminal.columns}; exec ${words}`;
  return ["script", "--quiet", "--return", "--command", sized, "/dev/null"];
}
