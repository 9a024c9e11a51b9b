// Runs the real program behind a shim, and ends as it did.
const { spawn } = require("node:child_process");
const { constants } = require("node:os");
const { StringDecoder } = require("node:string_decoder");
const { hideHooks } = require("./records.cjs");

const [nodeOptions, ...args] = process.argv.slice(2);
const MAX_LINE_LENGTH = 1024 * 1024;
const PIPE_GRACE_MS = 1000;

/** Without `onLine`, the program writes straight to our own streams. */
function runProgram(argv, { onLine, onEnd } = {}) {
  if (nodeOptions) process.env.NODE_OPTIONS = nodeOptions;
  hideHooks();

  // One pipe for both streams keeps their order, which says whose output a line is.
  const script = onLine ? 'exec "$@" 2>&1' : 'exec "$@"';
  const stdio = ["inherit", onLine ? "pipe" : "inherit", "inherit"];
  const child = spawn("/bin/sh", ["-c", script, "sh", ...argv], { stdio });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"]) {
    process.on(signal, () => child.kill(signal));
  }

  const decoder = new StringDecoder();
  let rest = "";
  child.stdout?.on("data", (chunk) => {
    const lines = (rest + decoder.write(chunk)).split("\n");
    rest = lines.pop();
    if (rest.length > MAX_LINE_LENGTH) {
      lines.push(rest);
      rest = "";
    }
    for (const line of lines) onLine(line);
  });
  process.stdout.on("error", () => child.stdout?.destroy());

  // A server that a test left behind may hold the pipe open for ever.
  child.on("exit", () => setTimeout(() => child.stdout?.destroy(), PIPE_GRACE_MS).unref());
  child.on("close", (code, signal) => {
    if (rest) onLine(rest);
    process.exitCode = code ?? 128 + constants.signals[signal];
    onEnd?.(process.exitCode);
  });
}

function parseObject(line) {
  try {
    return line.startsWith("{") ? JSON.parse(line) : undefined;
  } catch {
    return undefined;
  }
}

module.exports = { args, parseObject, runProgram };
