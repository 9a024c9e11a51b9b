// tape and tap. Their TAP is copied here, because commands often pipe it into a formatter.
const { hideHooks, isRecording, startTranscript } = require("./records.cjs");

function attach({ filename }) {
  if (isRecording()) return;
  hideHooks();
  const isTape = filename.includes("/tape/");
  const copy = startTranscript(isTape ? "tape" : "tap");
  // The first line says whose tests these are, which tape does not, and tap only from its folder.
  const program = process.argv[1] ?? "";
  copy(`${isTape && !program.includes("/node_modules/") ? program : process.cwd()}\n`);
  const { write } = process.stdout;

  process.stdout.write = function (chunk, ...rest) {
    copy(chunk);
    return write.call(this, chunk, ...rest);
  };
}

module.exports = { attach };
