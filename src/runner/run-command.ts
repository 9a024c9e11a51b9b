// One command of a setup or of the gate.
import { statSync } from "node:fs";
import { join } from "node:path";
import type { CommandResult, JobCommand } from "../protocol/jobs.ts";
import { collectTests, type TestCollector } from "../test-results/collector.ts";
import type { TestRun } from "../test-results/test-run.ts";
import { paths } from "./paths.ts";
import { markProcesses, runProcess } from "./processes.ts";
import { Watchdog } from "./watchdog.ts";

const SHELLS = { sh: ["-c"], bash: ["--noprofile", "--norc", "-e", "-c"] };
/** What a shell exits with when it cannot find what it is to run. */
const NOT_FOUND = 127;
/** A job's result has to fit in one message, with those of its other commands. */
const MAX_TEST_RUN_CHARACTERS = 8_000_000;
const MAX_FAILURE_MESSAGES = 200;

export async function runCommand(
  command: JobCommand,
  environment: NodeJS.ProcessEnv,
  signal: AbortSignal,
): Promise<CommandResult> {
  const { name, cmd, shell = "sh", folder = "" } = command;
  const cwd = join(paths.checkout, folder);
  if (!statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) {
    const output = `This command runs in the folder ${folder}, which the commit does not have.`;
    return { name, cmd, exitCode: NOT_FOUND, output, durationMs: 0 };
  }

  const { env, marked } = markProcesses(environment);
  const collector = await startCollector(command, cwd, env);
  const watchdog = new Watchdog(command, marked);
  const finished = await runProcess(shell, [...SHELLS[shell], collector?.command ?? cmd], {
    cwd,
    env: collector?.env ?? env,
    signal: AbortSignal.any([signal, watchdog.signal]),
    onOutput(chunk, stream) {
      watchdog.sawOutput();
      collector?.write(chunk, stream);
    },
  }).finally(() => watchdog.close());

  const testRun = await collector?.finish(finished.exitCode);
  return {
    ...{ name, cmd, ...finished },
    // It may have ended by itself just as its time ran out.
    stopped: finished.exitCode === 0 ? undefined : watchdog.stopped,
    lastOutputMs: watchdog.lastOutputMs,
    testRun: testRun && bounded(testRun),
  };
}

function startCollector(
  { cmd, collect }: JobCommand,
  cwd: string,
  env: NodeJS.ProcessEnv,
): Promise<TestCollector> | undefined {
  if (!collect) return undefined;
  // It goes with the sandbox, which is never used again once it has run tests.
  const scratch = join(paths.root, "test-results");
  const root = paths.checkout;
  return collectTests({ command: cmd, cwd, root, env, scratch, testReport: collect.report });
}

/** Without results the exit code decides alone, which is better than deciding on some of them. */
function bounded(testRun: TestRun): TestRun | undefined {
  let failures = 0;
  const tests = testRun.tests.map((test) =>
    test.failure && ++failures > MAX_FAILURE_MESSAGES
      ? { ...test, failure: { ...test.failure, message: "" } }
      : test,
  );
  return JSON.stringify(tests).length > MAX_TEST_RUN_CHARACTERS ? undefined : { ...testRun, tests };
}
