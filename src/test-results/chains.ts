import type { Report } from "./combine.ts";

/** A part of a shell command that very likely starts a test runner. */
const RUNS_TESTS = new RegExp(
  [
    /(^|[\s/])(jest|vitest|_?mocha|ava|tap|tape|pytest|unittest|tox|rspec|ctest|nextest)(\s|$)/,
    /\s--test(\s|$)/,
    /\b(npm|pnpm|yarn|bun|go|cargo|zig|make|rake|mvnw?|gradlew?)\s(.*\s)?test(?!\S*(lint|type|format|style))/,
  ]
    .map(({ source }) => source)
    .join("|"),
);

/** Whether a script such as `test:unit && test:e2e` started fewer runners than it names. */
export function cutsChainShort(scripts: string[], reports: Report[]): boolean {
  // Java's tools write a report for each class, and nextest has two.
  const perStart = reports.filter(({ runner }) => !/^(Maven|Gradle|nextest)$/.test(runner));
  const starts =
    perStart.length +
    new Set(reports.filter((it) => !perStart.includes(it)).map((it) => it.runner)).size;
  return scripts.some(
    (script) => script.split("&&").filter((it) => RUNS_TESTS.test(it)).length > starts,
  );
}
