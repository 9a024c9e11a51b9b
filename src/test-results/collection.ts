import { mkdirSync, mkdtempSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { cutsChainShort } from "./chains.ts";
import type { TestCollector, TestCommand } from "./collector.ts";
import { combineReports, type Report } from "./combine.ts";
import { installHooks } from "./hooks/install.ts";
import { OutputReader } from "./output.ts";
import { readRecords, readScripts } from "./records.ts";
import { markTime, readBuildReports, readNamedReports } from "./report-files.ts";
import type { TestRun } from "./test-run.ts";

/** A shell's exit codes for a command that was interrupted, killed or terminated. */
const KILLED = [130, 137, 143];
const PRINT_TAP = /^(TAP|tape|node:test|AVA|Mocha|Vitest)$/;

export async function startCollection(given: TestCommand): Promise<TestCollector> {
  mkdirSync(given.scratch, { recursive: true });
  // Coverage tools would count the hooks as the project's code, under any other folder's name.
  const folder = join(
    realpathSync(mkdtempSync(join(given.scratch, "tests-"))),
    "node_modules",
    "issuedock",
  );
  mkdirSync(folder, { recursive: true });
  const { testReport } = given;
  const { command, env } = testReport ? given : withHooks(given, folder);
  const search = {
    root: realpathSync(given.root),
    cwd: realpathSync(given.cwd),
    since: await markTime(folder),
  };
  const streams = { stdout: new OutputReader(search.cwd), stderr: new OutputReader(search.cwd) };

  function read(exitCode: number): TestRun | undefined {
    const printed = Object.values(streams).flatMap((stream) => stream.end());
    const reports = testReport
      ? readNamedReports(testReport, search)
      : withPrinted([...readRecords(folder), ...readBuildReports(search)], printed);
    // A test of a compiler plugin prints such errors too, but then some other runner has reported.
    const isCompiled =
      exitCode !== 0 && reports.every(({ runner }) => /^(Maven|Gradle)$/.test(runner));
    const unbuilt =
      isCompiled && !testReport ? Object.values(streams).flatMap((it) => it.compileErrors()) : [];
    const run = combineReports([...reports, ...unbuilt], { root: search.root, exitCode });

    const scripts = [given.command, ...readScripts(folder)];
    const isCutShort =
      KILLED.includes(exitCode) ||
      (exitCode !== 0 && !testReport && cutsChainShort(scripts, reports)) ||
      Object.values(streams).some((stream) => stream.hasLeftTestsOut && exitCode !== 0);
    return run && { ...run, complete: run.complete && !isCutShort };
  }

  return {
    command,
    env,
    write: (chunk, stream) => streams[stream].write(chunk),
    async finish(exitCode) {
      try {
        return read(exitCode);
      } catch {
        // Without results the exit code decides alone, which is always safe.
        return undefined;
      }
    },
  };
}

function withHooks(given: TestCommand, folder: string): Pick<TestCommand, "command" | "env"> {
  try {
    return installHooks(given, folder);
  } catch {
    // The command then runs as it is, and only its output and its reports are read.
    return given;
  }
}

/**
 * What looks like a runner's output may be what another runner's test printed. So only one source
 * counts, and a failure in any other means that the list may not be whole.
 */
function withPrinted(recorded: Report[], printed: Report[][]): Report[] {
  const sources = [recorded, ...printed].filter((reports) => reports.length > 0);
  const [chosen = [], ...others] = sources;
  const runners = chosen.map(({ runner }) => runner);
  const isEcho = ({ runner }: Report): boolean =>
    runners.includes("CTest") ||
    (/^(TAP|tape)$/.test(runner) && runners.some((it) => PRINT_TAP.test(it)));
  const hasFailure = ({ tests }: Report): boolean =>
    tests.some(({ status }) => status === "failed");

  const isWhole = !others.flat().some((report) => hasFailure(report) && !isEcho(report));
  return chosen.map((report) => ({ ...report, complete: report.complete && isWhole }));
}
