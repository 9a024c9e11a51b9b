// Finds the report files that the command itself wrote.
import {
  accessSync,
  constants,
  existsSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import picomatch from "picomatch";
import { detectEncoding } from "../text/text.ts";
import type { Report } from "./combine.ts";
import { readJunit } from "./readers/junit.ts";
import { readAllLines } from "./readers/line-reader.ts";
import { tapReader } from "./readers/tap.ts";

interface Search {
  root: string;
  cwd: string;
  since: bigint;
}

const MAX_REPORT_BYTES = 256 * 1024 * 1024;
const JAVA_REPORT =
  /^(.*)\/(?:target\/(surefire|failsafe)-reports|build\/test-results\/([^/]+))\/TEST-[^/]+$/;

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

/** The files that `test_report` names, from the command's folder or from the root. */
export function readNamedReports(glob: string, { root, cwd, since }: Search): Report[] {
  const matches = picomatch(glob.replace(/^\.\//, ""), { dot: true });
  const locate = (file: string): string | undefined =>
    [cwd, root].map((it) => resolve(it, file)).find((it) => existsSync(it));
  const { base, isGlob } = picomatch.scan(glob);
  const from = (path: string): string =>
    [cwd, root].find((it) => matches(relative(it, path))) ?? "";
  const paths = [...filesIn(root, glob.includes("node_modules"))].filter(
    (path) => from(path) && isFresh(path, since),
  );

  return paths.flatMap((path) => {
    // A file's own name may hold a time or a process id, but its folder tells packages apart.
    const scope = isGlob ? relative(resolve(from(path), base), dirname(path)) : "";
    const text = readText(path);
    const reports = /^\s*</.test(text)
      ? [readJunit(text, { runner: "JUnit XML", locate })]
      : readAllLines(tapReader({ isAllTap: true }), text);
    return reports.map((report) => ({
      ...report,
      tests: report.tests.map((test) => ({ ...test, scope })),
    }));
  });
}

/** The files that Maven, Gradle and nextest write of their own accord. */
export function readBuildReports({ root, since }: Search): Report[] {
  const paths = [...filesIn(root, false)].filter(
    (path) => path.endsWith(".xml") && isFresh(path, since),
  );

  return paths.flatMap((path) => {
    const inside = `/${relative(root, path)}`;
    if (/\/target\/nextest\/[^/]+\/[^/]+$/.test(inside))
      return readJunit(readText(path), { runner: "nextest" });

    const [, module, maven, task] = JAVA_REPORT.exec(inside) ?? [];
    // A plugin's tests build projects of their own, and resources are copied, below these folders.
    if (module === undefined || /\/(target|build|src\/[^/]+\/resources)(\/|$)/.test(module))
      return [];

    const scope = [module.slice(1), task !== "test" && task].filter(Boolean).join(":");
    const report = readJunit(readText(path), {
      runner: maven ? "Maven" : "Gradle",
      scope,
      isJava: true,
    });
    const tests = report.tests.map((test) => ({
      ...test,
      file: javaFile(join(root, module), test.names[0]),
    }));
    // Maven never gets to a module's integration tests once one of its unit tests has failed.
    const hasStopped =
      maven === "surefire" &&
      tests.some(({ status }) => status === "failed") &&
      hasIntegrationTests(join(root, module));
    return { ...report, tests, complete: report.complete && !hasStopped };
  });
}

function javaFile(module: string, classname = ""): string | undefined {
  const path = classname.replace(/\$.*/, "").replaceAll(".", "/");
  const files = [`java/${path}.java`, `kotlin/${path}.kt`, `groovy/${path}.groovy`];
  return files.map((it) => join(module, "src/test", it)).find((it) => existsSync(it));
}

function hasIntegrationTests(module: string): boolean {
  const classes = join(module, "target/test-classes");
  const isFailsafe = (path: string): boolean => /(\/IT[A-Z]\w*|IT|ITCase)\.class$/.test(path);
  return existsSync(classes) && [...filesIn(classes, false)].some(isFailsafe);
}

/** A copy that keeps its file's time still gets a new time of change. */
function isFresh(path: string, since: bigint): boolean {
  return statSync(path, { bigint: true }).ctimeNs >= since;
}

/** A test's output may put any bytes into a report, so this is more lenient than `decodeText`. */
function readText(path: string): string {
  if (statSync(path).size > MAX_REPORT_BYTES) throw new Error(`${path} is too large to read.`);
  const bytes = readFileSync(path);
  const [, declared] =
    /^<\?xml[^>]* encoding=["'](?!utf)([\w-]+)/i.exec(bytes.toString("latin1", 0, 100)) ?? [];
  return new TextDecoder(declared ?? detectEncoding(bytes)).decode(bytes).replace(/\r\n?/g, "\n");
}

function* filesIn(folder: string, withPackages: boolean): Generator<string> {
  // A test may leave a folder that cannot be read.
  if (!canRead(folder)) return;
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    const isLeftOut = entry.name === ".git" || (entry.name === "node_modules" && !withPackages);
    if (entry.isFile()) yield path;
    else if (entry.isDirectory() && !isLeftOut) yield* filesIn(path, withPackages);
  }
}

function canRead(folder: string): boolean {
  try {
    accessSync(folder, constants.R_OK | constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
