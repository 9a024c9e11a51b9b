// node:test. A second --test-reporter would clash with the command's own, so this listens to the
// stream that feeds the reporters.
const { Readable } = require("node:stream");
const { resolve } = require("node:path");
const { failureOf, safely, startRecord } = require("./records.cjs");

const isLoaded = () => process.moduleLoadList.includes("NativeModule internal/test_runner/harness");

/** The harness listens for uncaught errors as it starts, however it was imported. */
function watch() {
  if (process.env.NODE_TEST_CONTEXT) return;
  process.on("newListener", function onListener(event) {
    if (event !== "uncaughtException" || !isLoaded()) return;
    process.off("newListener", onListener);
    listen();
  });
}

function listen() {
  const record = startRecord("node:test");
  const reader = eventReader(record.add);
  const { push } = Readable.prototype;

  Readable.prototype.push = function (...args) {
    if (this.constructor?.name !== "TestsStream") return push.apply(this, args);
    Readable.prototype.push = push;
    this.push = (event) => {
      if (event) safely(reader.read)(event);
      return push.call(this, event);
    };
    return this.push(...args);
  };
  process.on("exit", () => record.end(reader.isComplete()));
}

function eventReader(add) {
  /** The suites and tests that have begun and not ended, from the outside in. */
  const open = [];
  const stderr = new Map();
  let hasEnded = false;
  let hasLostTests = false;

  function end(data, hasFailed) {
    const { name, nesting, details = {} } = data;
    const { children = 0, failedChildren = 0 } = open[nesting] ?? {};
    open.length = Math.min(open.length, nesting);
    const isSkipped = [data.skip, data.todo].some((it) => it !== undefined && it !== false);
    const isFile = nesting === 0 && [data.file, name].includes(resolve(name));
    const file = isFile ? resolve(name) : data.file?.replace(/^file:\/\//, "");
    const names = isFile ? [] : [...open.map((it) => it.name), name];

    const { failureType, cause = details.error } = details.error ?? {};
    const counts = hasFailed && !isSkipped && failureType !== "cancelledByParent";
    for (const parent of open) {
      parent.children = (parent.children ?? 0) + 1;
      if (counts) parent.failedChildren = 1;
    }

    if (!hasFailed || isSkipped) {
      if (children > 0 || details.type === "suite") return;
      // A file that has no test passes as if it were one, though it may well assert nothing.
      if (!isFile) add({ file, names, status: isSkipped ? "skipped" : "passed" });
    } else if (failureType === "cancelledByParent" && nesting > 0) {
      hasLostTests = true;
    } else if (failureType !== "subtestsFailed" || !failedChildren) {
      const kind = failureType === "testTimeoutFailure" ? "timeout" : undefined;
      const failure = failureOf(cause, kind);
      if (isFile) failure.message = stderr.get(file) || failure.message;
      if (isFile) hasLostTests = true;
      add({ file, names, status: "failed", failure });
    }
  }

  function read({ type, data }) {
    if (type === "test:start") open[data.nesting] = { name: data.name };
    else if (type === "test:pass" || type === "test:fail") end(data, type === "test:fail");
    else if (type === "test:plan" && data.nesting === 0) hasEnded = true;
    else if (type === "test:stderr") {
      const file = resolve(data.file);
      stderr.set(file, `${stderr.get(file) ?? ""}${data.message}`.slice(-2000));
    }
  }
  return { read, isComplete: () => hasEnded && !hasLostTests };
}

module.exports = { watch };
