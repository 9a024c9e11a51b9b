// Gets each test's result from one shell command, without needing to understand the command.
import type { TestRun } from "./test-run.ts";

export interface TestCommand {
  command: string;
  /** The absolute path of the folder that it runs in. */
  cwd: string;
  /** The absolute path of the checkout. */
  root: string;
  env: NodeJS.ProcessEnv;
  /** A folder outside the checkout, where programs may run. The caller removes it afterwards. */
  scratch: string;
  /** The `test_report` glob. When it is set, only the files that it matches count. */
  testReport?: string;
}

export interface TestCollector {
  /** What to run in place of the command, and with which variables. */
  command: string;
  env: NodeJS.ProcessEnv;
  /** Takes the output as it comes. It keeps only what it needs. */
  write(chunk: Buffer, stream: "stdout" | "stderr"): void;
  /** Call it once the command has ended. It never throws, and gives nothing when in doubt. */
  finish(exitCode: number): Promise<TestRun | undefined>;
}

/** Call it straight before the command runs: a report that is older does not count. */
export async function collectTests(command: TestCommand): Promise<TestCollector> {
  // The parsers are loaded only now, so that the runner starts without them.
  const { startCollection } = await import("./collection.ts");
  return startCollection(command);
}
