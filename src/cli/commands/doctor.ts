import { type Check, runChecks } from "../first-run/checks.ts";
import type { Options } from "../lazy.ts";
import { Project } from "../project.ts";
import { oneLine, paint, printJson, printTable } from "../terminal.ts";

const MARKS: Record<Check["status"], string> = {
  ok: paint("green", "✓"),
  warning: paint("yellow", "!"),
  problem: paint("red", "✗"),
};

export async function doctor({ config, json }: Options): Promise<void> {
  const project = new Project(config);
  // A wrong config is reported once, and not by each check.
  project.config();

  const checks = project.masker.data(await runChecks(project));
  const ok = checks.every(({ status }) => status !== "problem");
  process.exitCode = ok ? 0 : 1;

  if (json) printJson({ ok, checks });
  else
    printTable(
      checks.map(({ name, status, message }) => [MARKS[status], name, oneLine(message, 2000)]),
    );
}
