// Finds the caches of package managers and compilers that a sandbox for another commit may have.
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import type { Cache } from "../protocol/jobs.ts";
import { git } from "./git.ts";
import { paths } from "./paths.ts";

const HOME = join(paths.root, "home");

/** Each is looked up by content or by a published version. Yarn 1's is not: it confuses tarballs. */
const DOWNLOADS = [
  ".npm/_cacache",
  ".local/share/pnpm/store",
  ".yarn/berry/cache",
  ".bun/install/cache",
  ".cache/node/corepack",
  ".cache/pip",
  ".cache/uv",
  ".cache/pypoetry/artifacts",
  ".cargo/registry",
  ".cargo/git",
  "go/pkg/mod",
];

/** These tools fetch or compile more while they run the tests. */
const FILLED_BY_CHECKS = [
  ".m2/wrapper",
  ".gradle/caches/modules-2",
  ".gradle/wrapper",
  ".cache/zig",
];

/**
 * First takes out of them what was made from this commit and could be mistaken for another's.
 * `folders` are those of the checkout in which commands run.
 */
export async function findCaches(folders: string[]): Promise<Cache[]> {
  const inHome = (path: string): string => join(HOME, path);
  const filledByChecks = [
    ...FILLED_BY_CHECKS.map(inHome),
    ...mavenRepository(inHome(".m2/repository")),
    ...(await goBuildCache(inHome(".cache/go-build"))),
    ...[...new Set(["", ...folders])].flatMap((it) => cargoTarget(join(paths.checkout, it))),
  ];
  return [...DOWNLOADS.map(inHome), ...filledByChecks]
    .filter((path) => existsSync(path))
    .map((path) => ({
      path: relative(paths.root, path),
      isFilledByChecks: filledByChecks.includes(path),
    }));
}

/** Without what `mvn install` put there, and without its notes of failed downloads. */
function mavenRepository(folder: string): string[] {
  if (!existsSync(folder)) return [];
  for (const name of readdirSync(folder, { recursive: true, encoding: "utf8" })) {
    if (name.endsWith("/maven-metadata-local.xml")) remove(join(folder, dirname(name)));
    if (name.endsWith(".lastUpdated")) remove(join(folder, name));
  }
  return [folder];
}

async function goBuildCache(folder: string): Promise<string[]> {
  if (!existsSync(folder)) return [];
  // Go does not notice a change to C code that a package includes from another folder.
  const cgo = await git("grep", "-lE", '^(import)?\\s*"C"', "--", "*.go").catch(() => "");
  if (cgo) return [];
  // As `go clean -testcache` does, so that every test is run again.
  writeFileSync(join(folder, "testexpire.txt"), `${Date.now() + 1}000000\n`);
  return [folder];
}

/** Only the compiled dependencies: Cargo tells a change to the project's own crates by file times. */
function cargoTarget(folder: string): string[] {
  const lockFile = join(folder, "Cargo.lock");
  if (!existsSync(lockFile)) return [];
  const crates = readFileSync(lockFile, "utf8").split("[[package]]");
  const namesOf = (some: string[]) => some.map((it) => /^name = "(.+)"/m.exec(it)?.[1]);
  const own = namesOf(crates.filter((it) => !/^source = /m.test(it)));
  const published = new Set(namesOf(crates).filter((name) => !own.includes(name)));

  const kept = ["debug", "release"].flatMap((profile) => {
    const parts = [".fingerprint", "build", "deps"].map((it) =>
      join(folder, "target", profile, it),
    );
    const [fingerprints = ""] = parts;
    // Each is called NAME-HASH, and the files that belong to it have the same hash.
    const hashes = new Set(
      namesIn(fingerprints).flatMap((unit) => {
        const [, name, hash] = /^(.+)-([0-9a-f]{16})$/.exec(unit) ?? [];
        return published.has(name) && hash ? hash : [];
      }),
    );
    for (const part of parts) {
      for (const name of namesIn(part)) {
        if (!hashes.has(/-([0-9a-f]{16})(\.|$)/.exec(name)?.[1] ?? "")) remove(join(part, name));
      }
    }
    return hashes.size > 0 ? parts : [];
  });
  return kept.length > 0 ? [join(folder, "target/CACHEDIR.TAG"), ...kept] : [];
}

function namesIn(folder: string): string[] {
  return existsSync(folder) ? readdirSync(folder) : [];
}

function remove(path: string): void {
  rmSync(path, { recursive: true, force: true });
}
