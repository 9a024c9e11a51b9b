// Finds the report files that the command itself wrote.
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import picomatch from "picomatch";
import type { Report } from "./combine.ts";
import { readJunit } from "./readers/junit.ts";

interface Search {
  root: string;
  cwd: string;
  since: bigint;
  glob: string | undefined;
}

/** A time on the file system's coarse clock that is later than that of any file there is. */
export async function markTime(folder: string): Promise<bigint> {
  const touch = (): bigint => {
    writeFileSync(join(folder, "mark"), "now");
    return statSync(join(folder, "mark"), { bigint: true }).ctimeNs;
  };
  const first = touch();
  for (;;) {
    await sleep(2);
    const now = touch();
    if (now > first) return now;
  }
}

export function readReportFiles({ root, cwd, since, glob }: Search): Report[] {
  const matches = picomatch(glob ?? "**/target/{surefire,failsafe}-reports/TEST-*.xml");
  return [...filesIn(root)]
    .filter((path) => matches(relative(cwd, path)) || matches(relative(root, path)))
    .filter((path) => statSync(path, { bigint: true }).ctimeNs >= since)
    .map((path) => readJunit(readFileSync(path, "utf8")));
}

function* filesIn(folder: string): Generator<string> {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isFile()) yield path;
    else if (entry.isDirectory() && !/^(\.git|node_modules)$/.test(entry.name))
      yield* filesIn(path);
  }
}
