import { stripVTControlCharacters } from "node:util";

export interface TestCounts {
  passed: number;
  total: number;
}

/** The closing lines of common test runners, as the patterns that count passes and failures. */
const FORMATS: { passed: RegExp; failed: RegExp }[] = [
  // node:test and TAP
  { passed: /^[#ℹ] pass +(\d+)$/gm, failed: /^[#ℹ] fail +(\d+)$/gm },
  // vitest and jest, which count files on the line before
  { passed: /^ *Tests:? .*?(\d+) passed/gm, failed: /^ *Tests:? .*?(\d+) failed/gm },
  // mocha
  { passed: /^ *(\d+) passing/gm, failed: /^ *(\d+) failing/gm },
  // pytest and cargo
  { passed: /\b(\d{1,9}) passed/g, failed: /\b(\d{1,9}) failed/g },
  // go test -v
  { passed: /^--- PASS/gm, failed: /^--- FAIL/gm },
];

/** How many tests a command's output says ran. For showing only: exit codes decide. */
export function countTests(output: string): TestCounts | undefined {
  const text = stripVTControlCharacters(output);
  const sum = (pattern: RegExp): number =>
    [...text.matchAll(pattern)].reduce((count, match) => count + Number(match[1] ?? 1), 0);

  return FORMATS.map(({ passed, failed }) => ({
    passed: sum(passed),
    total: sum(passed) + sum(failed),
  })).find(({ total }) => total > 0);
}
