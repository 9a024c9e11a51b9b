// Vitest. A --reporter would replace those of the project's config, so this gets at the run through
// the sequencer, which Vitest exports and hands its state to.
const Module = require("node:module");
const { pathToFileURL } = require("node:url");
const { failureOf, hideHooks, safely, startRecord } = require("./records.cjs");

function attach({ filename }) {
  hideHooks();
  const entry = pathToFileURL(filename.replace(/(vitest\.mjs|dist\/cli\.m?js)$/, "dist/node.js"));
  const { runMain } = Module;
  const start = (args) => process.nextTick(() => runMain(...args));

  Module.runMain = (...args) => {
    Module.runMain = runMain;
    import(entry.href).then(safely(watchSequencer)).then(
      () => start(args),
      () => start(args),
    );
  };
}

function watchSequencer({ BaseSequencer }) {
  const { sort } = BaseSequencer.prototype;
  BaseSequencer.prototype.sort = function (...args) {
    BaseSequencer.prototype.sort = sort;
    safely(listen)(this.ctx);
    return sort.apply(this, args);
  };
}

function listen(vitest) {
  const record = startRecord("Vitest");
  for (const { config } of [vitest, ...(vitest.projects ?? [])]) config.bail = 0;

  const report = () => {
    const files = vitest.state.getFiles();
    const tests = files.flatMap((file) => readTask(file, file.filepath, [file.projectName ?? ""]));
    for (const test of tests) if (test.status) record.add(test);

    // An error outside every test fails the run, and no test would show it.
    const [error] = vitest.state.getUnhandledErrors();
    if (error) {
      const scope = `${vitest.config.root}/(unhandled errors)`;
      record.add({ scope, names: [], status: "failed", failure: readFailure(error) });
    }
    record.end(!vitest.isCancelling && tests.every(({ status }) => status));
  };
  process.on("exit", safely(report));
}

/** A test that never came to an end has no status. */
function readTask(task, file, names) {
  const { state = task.mode, errors: [error] = [] } = task.result ?? {};
  const failed = (kind) => ({ file, names, status: "failed", failure: readFailure(error, kind) });

  if (!task.tasks) {
    if (state === "fail") return [failed()];
    if (state === "pass") return [{ file, names, status: task.fails ? "skipped" : "passed" }];
    return [{ file, names, status: /^(skip|todo)$/.test(state) ? "skipped" : undefined }];
  }
  const tests = task.tasks.flatMap((child) => readTask(child, file, [...names, child.name]));
  if (/^(run|queued)$/.test(state)) return [...tests, { file, names }];
  if (state !== "fail" || !error) return tests;
  return [...tests, failed(task.filepath && tests.length === 0 ? "load" : undefined)];
}

function readFailure(error, kind) {
  if (/^(Test|Hook) timed out in \d+ms/.test(error?.message)) return failureOf(error, "timeout");
  const isMatcher = /^(Snapshot .* mismatched|expect\(|promise re\w+ .* instead of)/.test(
    error?.message,
  );
  return failureOf(error, kind ?? (isMatcher ? "assertion" : undefined));
}

module.exports = { attach };
