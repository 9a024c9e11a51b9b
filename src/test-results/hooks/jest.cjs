// Jest, and programs such as react-scripts that call it. Its arguments and reporters stay as they are.
const { hideHooks, isRecording, safely, startRecord } = require("./records.cjs");

function attach(core) {
  const { runCLI } = core.exports;
  hideHooks();

  async function runAndRecord(argv, ...rest) {
    if (isRecording()) return runCLI(argv, ...rest);
    const record = startRecord("Jest");
    const outcome = await runCLI({ ...argv, bail: 0 }, ...rest);
    safely(() => {
      const { testResults, wasInterrupted, numTotalTestSuites } = outcome.results;
      for (const test of testResults.flatMap(readFile)) record.add(test);
      record.end(!wasInterrupted && testResults.length >= numTotalTestSuites);
    })();
    return outcome;
  }
  core.exports = { ...core.exports, __esModule: true, runCLI: runAndRecord };
}

function readFile({ testFilePath: file, displayName, testResults, testExecError, failureMessage }) {
  const project = displayName ? [displayName.name ?? displayName] : [];
  const tests = testResults.map((test) => ({
    file,
    names: [...project, ...test.ancestorTitles, test.title],
    status: ["passed", "failed"].includes(test.status) ? test.status : "skipped",
    failure: test.status === "failed" ? readFailure(test) : undefined,
  }));
  if (!testExecError) return tests;

  const message = failureMessage ?? testExecError.message;
  const hasRun = tests.length > 0 || /Jest worker|worker process/.test(message);
  const failure = { kind: hasRun ? "error" : "load", message };
  return [...tests, { file, names: project, status: "failed", failure }];
}

function readFailure({ failureMessages: [text = ""], failureDetails = [] }) {
  const message = text.replace(/\n\s+at .*(node_modules|node:|<anonymous>\)$).*/gm, "");
  const [headline] = text.split("\n");
  if (/Exceeded timeout of|Async callback was not invoked/.test(headline)) {
    return { kind: "timeout", message };
  }
  const isAssertion =
    failureDetails.some((it) => it?.matcherResult || it?.code === "ERR_ASSERTION") ||
    /expect\W|^\S*assert/i.test(headline.replace(/unexpect/gi, ""));
  return { kind: isAssertion ? "assertion" : "error", message };
}

module.exports = { attach };
