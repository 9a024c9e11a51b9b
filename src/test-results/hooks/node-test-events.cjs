// Reads the events of node:test, which come in the order that the tests were declared in.
const { resolve } = require("node:path");
const { fileURLToPath } = require("node:url");
const { failureOf } = require("./records.cjs");

const MAX_STDERR_LENGTH = 2000;

function eventReader(add) {
  const cwd = process.cwd();
  const pathOf = (file) =>
    file && (file.startsWith("file:") ? fileURLToPath(file) : resolve(cwd, file));
  /** The suites and tests that have begun and not ended, from the outside in. */
  const open = [];
  const stderr = new Map();
  const filesWithTests = new Set();
  let hasEnded = false;
  let hasLostTests = false;

  /** `node --test` reports a file as a test if it crashed, or if it has no test of its own. */
  const isFile = ({ name, nesting, file }) =>
    nesting === 0 && pathOf(name) === (pathOf(file) ?? name);

  function failureOfFile(file, error) {
    const message = stderr.get(file) || error.message;
    if (error.failureType === "testTimeoutFailure") return failureOf(error, "timeout");
    if (/^AssertionError\b/m.test(message)) return { kind: "assertion", message };
    const neverRan = !filesWithTests.has(file) && /^\w*Error\b/m.test(message);
    return { kind: neverRan ? "load" : "error", message };
  }

  function end(data, hasFailed) {
    const { name, nesting, details: { type, error = {} } = {} } = data;
    const [own = {}] = open.splice(nesting);
    // A subtest's own file is where it was declared, which may be a helper.
    const file = isFile(data) ? pathOf(name) : pathOf((open[0] ?? data).file);
    const suites = open.filter((it) => !isFile(it)).map((it) => it.name);
    const names = isFile(data) ? [] : [...suites, name];

    const isSkipped = [...open, data].some(({ skip, todo }) => isSet(skip) || isSet(todo));
    const wasCancelled = error.failureType === "cancelledByParent";
    for (const parent of open) {
      parent.hasChildren = true;
      if (hasFailed && !isSkipped && !wasCancelled) parent.hasFailedChild = true;
    }

    if (!hasFailed || isSkipped) {
      if (own.hasChildren || (type === "suite" && !isSkipped)) return;
      add({ file, names, status: isSkipped ? "skipped" : "passed" });
    } else if (error.failureType !== "subtestsFailed" || !own.hasFailedChild) {
      const kind = error.failureType === "testTimeoutFailure" ? "timeout" : undefined;
      const failure = isFile(data)
        ? failureOfFile(file, error)
        : failureOf(error.cause ?? error, kind);
      if (wasCancelled || (isFile(data) && failure.kind !== "load")) hasLostTests = true;
      if (!wasCancelled || nesting === 0) add({ file, names, status: "failed", failure });
    }
  }

  function read({ type, data }) {
    if (type === "test:start") open[data.nesting] = { ...data };
    else if (type === "test:pass" || type === "test:fail") end(data, type === "test:fail");
    else if (type === "test:plan" && data.nesting === 0) hasEnded = true;
    else if (type === "test:stderr") {
      const text = `${stderr.get(pathOf(data.file)) ?? ""}${data.message.trimEnd()}\n`;
      if (!/^\s+at .*node:/.test(data.message)) {
        stderr.set(pathOf(data.file), text.slice(-MAX_STDERR_LENGTH));
      }
    }
    if (/^test:(start|dequeue)$/.test(type) && !isFile(data)) filesWithTests.add(pathOf(data.file));
  }
  return { read, isComplete: () => hasEnded && !hasLostTests };
}

/** `skip` and `todo` hold a reason, which may be empty. */
function isSet(flag) {
  return flag !== undefined && flag !== false;
}

module.exports = { eventReader };
