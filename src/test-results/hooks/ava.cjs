// AVA. Its TAP names a test's file only while there are several, so a second file would rename
// every test. This listens to what its workers tell it instead.
const childProcess = require("node:child_process");
const { syncBuiltinESMExports } = require("node:module");
const threads = require("node:worker_threads");
const { failureOf, safely, startRecord } = require("./records.cjs");

const CRASHES = ["uncaught-exception", "unhandled-rejection", "internal-error", "hook-failed"];

function attach() {
  const record = startRecord("AVA");
  const files = [];
  const listen = (worker, options) => {
    const file = { options, pending: new Set(), hasTests: false, hasFailed: false };
    files.push(file);
    worker.on(
      "message",
      safely(({ ava }) => read(ava, file, record.add)),
    );
    return file;
  };

  threads.Worker = class Worker extends threads.Worker {
    constructor(path, options) {
      super(path, options);
      if (options?.workerData?.options?.file) listen(this, options.workerData.options);
    }
  };

  const { fork } = childProcess;
  childProcess.fork = (...args) => {
    const child = fork(...args);
    const file = listen(child, {});
    const { send } = child;
    child.send = (message, ...rest) => {
      if (message?.ava?.type === "options") file.options = message.ava.options;
      return send.call(child, message, ...rest);
    };
    return child;
  };
  syncBuiltinESMExports();

  const isWhole = ({ options, pending, hasTests, hasFailed }) =>
    pending.size === 0 && (hasFailed ? !options.failFast : hasTests);
  process.on("exit", () => record.end(files.every(isWhole)));
}

function read({ type, title, skip, todo, knownFailing, err }, state, add) {
  const { file } = state.options;
  const names = title ? [title] : [];

  if (type === "selected-test") {
    state.hasTests = true;
    if (skip || todo) add({ file, names, status: "skipped" });
    else state.pending.add(title);
  } else if (type === "test-passed") {
    state.pending.delete(title);
    add({ file, names, status: knownFailing ? "skipped" : "passed" });
  } else if (type === "test-failed" || CRASHES.includes(type)) {
    state.pending.delete(title);
    state.hasFailed = true;
    add({ file, names, status: "failed", failure: readFailure(err, state.hasTests) });
  }
}

/** AVA makes an AssertionError of whatever a test throws, but only a real one names an assertion. */
function readFailure(error, hasTests) {
  const details = error.formattedDetails ?? error.values ?? [];
  const lines = details.flatMap(({ label, formatted }) => [label, formatted]);
  const message = [error.message, ...lines].filter(Boolean).join("\n");

  if (!hasTests) return failureOf(error, "load");
  if (/^Test timeout exceeded/.test(error.message)) return { kind: "timeout", message };
  return { kind: error.assertion ? "assertion" : "error", message };
}

module.exports = { attach };
