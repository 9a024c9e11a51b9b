import { mkdirSync, mkdtempSync, realpathSync } from "node:fs";
import { join } from "node:path";
import type { TestCollector, TestCommand } from "./collector.ts";
import { combineReports, type Report } from "./combine.ts";
import { installHooks } from "./hooks/install.ts";
import { readRecords } from "./records.ts";
import { markTime, readReportFiles } from "./report-files.ts";

export async function startCollection(given: TestCommand): Promise<TestCollector> {
  mkdirSync(given.scratch, { recursive: true });
  const folder = realpathSync(mkdtempSync(join(given.scratch, "tests-")));
  const places = { root: realpathSync(given.root), cwd: realpathSync(given.cwd) };
  const { command, env } = given.testReport ? given : installHooks(given, folder);
  const since = await markTime(folder);

  const read = async (): Promise<Report[]> => [
    ...(await readRecords(folder)),
    ...readReportFiles({ ...places, since, glob: given.testReport }),
  ];
  return {
    command,
    env,
    write: () => {},
    finish: (exitCode) =>
      read()
        .then((reports) => combineReports(reports, { root: places.root, exitCode }))
        // Without results the exit code decides alone, which is always safe.
        .catch(() => undefined),
  };
}
