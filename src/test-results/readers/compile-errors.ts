// Errors of Java's and Zig's compilers, after which no test runs and no report is written.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { Report } from "../combine.ts";
import { type LineReader, withLine } from "./line-reader.ts";

const ERRORS: [runner: string, pattern: RegExp][] = [
  ["Maven", /^\[ERROR\] (\/\S+\.java):\[\d+,\d+\] /],
  ["Gradle", /^(\/\S+\.java):\d+: error: /],
  ["zig test", /^(\S+\.zig):\d+:\d+: error: /],
];
const COMPILE_FAILED =
  /^\[ERROR\] COMPILATION ERROR|^Execution failed for task '\S*:compile|\.zig:\d+:\d+: error: /;
const MAX_FILES = 100;

/** Gives nothing unless the build tool has also said that it could not compile. */
export function compileErrorReader(cwd: string): LineReader {
  const byFile = new Map<string, { runner: string; message: string }>();
  let hasFailed = false;

  function read(line: string): void {
    hasFailed ||= COMPILE_FAILED.test(line);
    for (const [runner, pattern] of ERRORS) {
      const [, path] = pattern.exec(line) ?? [];
      if (!path || byFile.size >= MAX_FILES) continue;
      const file = resolve(cwd, path);
      const { message = "" } = byFile.get(file) ?? {};
      // Maven repeats each error in its summary.
      if (!message.includes(line)) byFile.set(file, { runner, message: withLine(message, line) });
    }
  }

  function reports(): Report[] {
    return [...(hasFailed ? byFile : [])]
      .filter(([file]) => existsSync(file))
      .map(([file, { runner, message }]) => ({
        runner,
        tests: [{ file, names: [], status: "failed", failure: { kind: "load", message } }],
        complete: false,
      }));
  }
  return { read, reports };
}
