// Writes a runner's results for the collector, and hides the hooks from the runner's tests.
const { appendFileSync, openSync, writeSync } = require("node:fs");
const { join } = require("node:path");
const { inspect } = require("node:util");

const FOLDER = __dirname;
const SEPARATORS = { PATH: ":", PYTHONPATH: ":", NODE_OPTIONS: " ", RUBYOPT: " " };
// Tests may replace these while they run.
const { stringify } = JSON;
const { bigint: now } = process.hrtime;
const MAX_TRANSCRIPT_LENGTH = 64 * 1024 * 1024;

let recording = false;

/** Tests then see the command's own variables, and a runner that they start is not recorded. */
function hideHooks() {
  for (const [name, separator] of Object.entries(SEPARATORS)) {
    if (!process.env[name]?.includes(FOLDER)) continue;
    const kept = process.env[name].split(separator).filter((it) => !it.includes(FOLDER));
    if (kept.length > 0) process.env[name] = kept.join(separator);
    else delete process.env[name];
  }
}

/** A new file, whose extension tells the collector how to read it. */
function recordPath(extension) {
  return join(FOLDER, "records", `${now()}-${process.pid}.${extension}`);
}

/** Copies a runner's output to a record. Past the limit, the record has no end, like a crash's. */
function startTranscript(extension) {
  const descriptor = openSync(recordPath(extension), "a");
  let room = MAX_TRANSCRIPT_LENGTH;
  return safely((text) => {
    room -= text.length;
    if (room >= 0) writeSync(descriptor, text);
  });
}

/** A runner that a test starts in the same process is part of that test. */
function isRecording() {
  return recording;
}

/** Results wait in memory, because a test may have put a fake in place of the file system. */
function startRecord(runner) {
  const path = recordPath("jsonl");
  const lines = [];
  const write = (records) => {
    safely(() => appendFileSync(path, records.map((it) => `${stringify(it)}\n`).join("")))();
  };
  recording = true;
  hideHooks();
  write([{ runner }]);
  return {
    add: (test) => lines.push(test),
    end(complete) {
      recording = false;
      write([...lines.splice(0), { complete }]);
    },
  };
}

/** A fault in a hook must never reach the runner. */
function safely(action) {
  return (...args) => {
    try {
      return action(...args);
    } catch {
      return undefined;
    }
  };
}

/** The failure that an error stands for. Assertion libraries mark theirs in several ways. */
function failureOf(error, kind) {
  const { name = "", code, message = inspect(error), stack = "" } = Object(error);
  const isAssertion =
    /assert/i.test(`${name} ${code}`) || "matcherResult" in Object(error) || error?.showDiff;
  const frames = String(stack)
    .split("\n")
    .filter((line) => /^\s+at /.test(line) && !/node:|node_modules/.test(line))
    .filter((line) => !line.includes(FOLDER));
  return {
    kind: kind ?? (isAssertion ? "assertion" : "error"),
    message: [name ? `${name}: ${message}` : message, ...frames.slice(0, 4)].join("\n"),
  };
}

module.exports = {
  failureOf,
  hideHooks,
  isRecording,
  recordPath,
  safely,
  startRecord,
  startTranscript,
};
