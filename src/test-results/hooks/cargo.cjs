// Runs `cargo test` and `cargo nextest run` so that they go on after a failure, and are recorded.
const { writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { recordPath, startRecord, startTranscript } = require("./records.cjs");
const { args, parseObject, runProgram } = require("./wrap.cjs");

const end = args.includes("--") ? args.indexOf("--") : args.length;
const hasFlag = (pattern) => args.slice(0, end).some((it) => pattern.test(it));
const goOn = hasFlag(/^--(no-fail-fast|nff|fail-fast|ff|max-fail)\b/) ? [] : ["--no-fail-fast"];

function withFlags(position, flags) {
  return ["cargo", ...args.slice(0, position), ...flags, ...args.slice(position)];
}

function runTests(position) {
  const copy = startTranscript("cargo");
  const note = (message) => copy(`\0${JSON.stringify(message)}\n`);
  // The messages say which source a test program was built from, and its name does not.
  const argv = withFlags(position, [...goOn, "--message-format=json"]);
  let isBuilding = true;

  // A quiet run prints a dot for each test in place of its name.
  runProgram(
    argv.filter((it) => it !== "-q" && it !== "--quiet"),
    {
      onLine(line) {
        const { reason, target, executable, message } = (isBuilding && parseObject(line)) || {};
        if (reason === "build-finished") isBuilding = false;
        if (executable) note({ source: target.src_path, kind: target.kind[0], executable });
        if (message?.level === "error")
          note({ source: target.src_path, kind: target.kind[0], error: message.rendered });
        if (message?.rendered) process.stdout.write(message.rendered);
        if (reason) return;
        copy(`${line}\n`);
        process.stdout.write(`${line}\n`);
      },
      onEnd: (exitCode) => note({ exitCode }),
    },
  );
}

function runNextest(position) {
  const record = startRecord("nextest");
  const config = join(__dirname, `nextest-${process.pid}.toml`);
  writeFileSync(
    config,
    `[profile.default.junit]\npath = ${JSON.stringify(recordPath("nextest"))}\n`,
  );

  runProgram(withFlags(position, [...goOn, `--tool-config-file=issuedock:${config}`]), {
    // 100 says that tests failed. Any other failure is the build's or nextest's own.
    onEnd: (code) =>
      record.end(code === 0 || (code === 100 && !hasFlag(/^--(fail-fast|ff|max-fail)\b/))),
  });
}

const at = args.findIndex((it) => !/^[-+]/.test(it));
const runsTests = !hasFlag(/^(--no-run|--message-format|--help|-h$)/) && !args.includes("--list");

if (runsTests && /^(test|t)$/.test(args[at])) runTests(at + 1);
else if (runsTests && args[at] === "nextest" && /^(run|r)$/.test(args[at + 1])) runNextest(at + 2);
else runProgram(["cargo", ...args]);
