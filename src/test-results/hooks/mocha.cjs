const { resolve } = require("node:path");
const { failureOf, hideHooks, isRecording, safely, startRecord } = require("./records.cjs");

function attach({ exports: Mocha }) {
  const { run, loadFilesAsync } = Mocha.prototype;
  const cwd = process.cwd();

  // A file that cannot be loaded ends the whole run.
  const watchLoading = (mocha, record) => {
    let file;
    mocha.suite.on("pre-require", (_context, path) => {
      file = path && resolve(cwd, path);
    });
    return (error) => {
      const { add, end } = record ?? startRecord("Mocha");
      safely(() => add({ file, names: [], status: "failed", failure: failureOf(error, "load") }))();
      end(false);
    };
  };

  Mocha.prototype.loadFilesAsync = async function (...args) {
    if (isRecording()) return loadFilesAsync.apply(this, args);
    hideHooks();
    const noteFailure = watchLoading(this);
    try {
      return await loadFilesAsync.apply(this, args);
    } catch (error) {
      noteFailure(error);
      throw error;
    }
  };

  Mocha.prototype.run = function (callback) {
    if (isRecording()) return run.call(this, callback);
    const record = startRecord("Mocha");
    // Older versions take their runner from the module, and load the files as they begin to run.
    const [owner, key] = this._runnerClass ? [this, "_runnerClass"] : [Mocha, "Runner"];
    const Runner = owner[key];
    if (!Runner) return run.call(this, callback);

    const noteFailure = watchLoading(this, record);
    const wouldBail = safely(goOnAfterFailures)(this);
    owner[key] = class extends Runner {
      constructor(...args) {
        super(...args);
        safely(listen)(this, record, cwd);
      }
    };
    try {
      // The exit code is the number of failures, and stays what it would have been.
      return run.call(
        this,
        callback && wouldBail ? (count) => callback(Math.min(count, 1)) : callback,
      );
    } catch (error) {
      noteFailure(error);
      throw error;
    } finally {
      owner[key] = Runner;
    }
  };
}

/** Undoes --bail, and gives whether it was set. */
function goOnAfterFailures({ suite: root, options }) {
  if (!root.bail()) return false;
  const goOn = (suite) => {
    suite.bail(false);
    suite.suites.forEach(goOn);
  };
  goOn(root);
  options.bail = false;
  return true;
}

function listen(runner, record, cwd) {
  // A test can fail after it has passed, as when it calls `done` twice.
  const results = new Map();
  let hasLostTests = false;

  const note = (status) =>
    safely((test, error) => {
      // Tests that come from a parallel worker are copies, which share only this id.
      const key = test.id ?? test.__mocha_id__ ?? test;
      if (results.get(key)?.status === "failed") return;

      const file = test.file ?? test.parent?.file;
      const kind = /^Timeout of \d+ms exceeded/.test(error?.message) ? "timeout" : undefined;
      const failure = status === "failed" ? failureOf(error, kind) : undefined;
      // A hook's title ends with the name of whichever test came first.
      const isHook = test.type === "hook";
      const names = test
        .titlePath()
        .map((it) => (isHook ? it.replace(/(" hook.*) (for|in) ".*"$/, "$1") : it));
      if (failure && (test.type !== "test" || test.parent?._bail)) hasLostTests = true;
      results.set(key, { file: file && resolve(cwd, file), names, status, failure });
    });

  runner.on("pass", note("passed")).on("fail", note("failed")).on("pending", note("skipped"));
  runner.once("end", () => {
    for (const result of results.values()) record.add(result);
    record.end(!hasLostTests && !runner._abort);
  });
}

module.exports = { attach };
