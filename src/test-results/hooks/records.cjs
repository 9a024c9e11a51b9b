// Writes a runner's results for the collector, and hides the hooks from the runner's tests.
const { appendFileSync } = require("node:fs");
const { join } = require("node:path");

const FOLDER = __dirname;
const SEPARATORS = { PATH: ":", PYTHONPATH: ":", NODE_OPTIONS: " ", RUBYOPT: " " };
// Tests may replace these while they run.
const { stringify } = JSON;
const { bigint: now } = process.hrtime;

/** Tests then see the command's own variables, and a runner that they start is not recorded. */
function hideHooks() {
  for (const [name, separator] of Object.entries(SEPARATORS)) {
    if (!process.env[name]?.includes(FOLDER)) continue;
    const kept = process.env[name].split(separator).filter((it) => !it.includes(FOLDER));
    if (kept.length > 0) process.env[name] = kept.join(separator);
    else delete process.env[name];
  }
}

function recordPath(extension) {
  return join(FOLDER, "records", `${now()}-${process.pid}.${extension}`);
}

/** Results wait in memory, because a test may have put a fake in place of the file system. */
function startRecord(runner) {
  const path = recordPath("jsonl");
  const lines = [];
  const write = (records) => {
    safely(() => appendFileSync(path, records.map((it) => `${stringify(it)}\n`).join("")))();
  };
  hideHooks();
  write([{ runner }]);
  return {
    add: (test) => lines.push(test),
    end: (complete) => write([...lines.splice(0), { complete }]),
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
  const { name = "", code, message = String(error), stack = "" } = Object(error);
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

module.exports = { failureOf, hideHooks, recordPath, safely, startRecord };
