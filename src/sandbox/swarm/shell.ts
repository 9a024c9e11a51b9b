import { once } from "node:events";
import { createInterface } from "node:readline";
import type { Duplex } from "node:stream";
import { fromShell, type ToShell } from "../../protocol/overlay.ts";
import { parseJson } from "../../text/text.ts";

/** Joins this process's terminal, or its pipes, to a command that the runner starts. */
export async function attachShell(socket: Duplex, command: string[]): Promise<number> {
  const { stdin, stdout } = process;
  const send = (message: ToShell): boolean => socket.write(`${JSON.stringify(message)}\n`);
  const terminal =
    stdin.isTTY && stdout.isTTY
      ? { name: process.env.TERM ?? "xterm", rows: stdout.rows, columns: stdout.columns }
      : undefined;

  send({ kind: "start", command, terminal });
  if (terminal) stdin.setRawMode(true);
  stdin.on("data", (chunk: Buffer) => {
    if (!send({ kind: "stdin", data: chunk.toString("base64") })) stdin.pause();
  });
  stdin.once("end", () => send({ kind: "end" }));
  socket.on("drain", () => stdin.resume());

  const lines = createInterface({ input: socket });
  socket.once("close", () => lines.close());
  try {
    for await (const line of lines) {
      const message = fromShell.parse(parseJson(line));
      if (message.kind === "exit") return message.code;

      const output = process[message.kind];
      if (!output.write(message.data, "base64")) await once(output, "drain");
    }
    throw new Error("The connection to the sandbox broke.");
  } finally {
    if (terminal) stdin.setRawMode(false);
    stdin.destroy();
    socket.destroy();
  }
}
