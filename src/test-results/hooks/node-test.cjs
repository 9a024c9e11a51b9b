// node:test. A second --test-reporter would clash with the command's own, so this listens to the
// stream that feeds the reporters.
const { Readable } = require("node:stream");
const { isRecording, safely, startRecord } = require("./records.cjs");

const isLoaded = () => process.moduleLoadList.includes("NativeModule internal/test_runner/harness");

/** The harness listens for uncaught errors as it starts, however it was imported. */
function watch() {
  // Without isolation, it has started before any --require.
  if (isLoaded() && process.execArgv.includes("--test")) return listen();

  process.on("newListener", function onListener(event) {
    if (event !== "uncaughtException" || !isLoaded()) return;
    process.off("newListener", onListener);
    if (!isRecording()) safely(listen)();
  });
}

function listen() {
  const record = startRecord("node:test");
  const reader = require("./node-test-events.cjs").eventReader(record.add);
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

module.exports = { watch };
