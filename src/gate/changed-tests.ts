// A change's tests, as edits that lay them over the base or take them back out.
import type { Mirror } from "../git/mirror.ts";
import { type Change, type ChangedFile, readBlob } from "./change.ts";
import type { Blob, Edit } from "./derived-commit.ts";
import { parseRust, type RustFile, textOf, withTestsOf } from "./rust-tests.ts";
import { isRustSource, isTestFile } from "./test-files.ts";

/** Each is read twice, and a vendored crate can bring thousands. */
const MAX_RUST_FILES = 200;

export interface ChangedTests {
  /** The files that hold new or changed tests. */
  written: ChangedFile[];
  /** They give the base the change's tests. */
  overBase: Edit[];
  /** They give the change the base's tests. */
  underChange: Edit[];
  /** The paths in which `underChange` puts old tests back. */
  restored: string[];
}

export async function changedTests(mirror: Mirror, { files }: Change): Promise<ChangedTests> {
  const whole = files.filter(({ path }) => isTestFile(path));
  const tests: ChangedTests = {
    written: whole.filter(({ after }) => after),
    overBase: whole.map(({ path, after }) => ({ path, to: after })),
    underChange: whole.map(({ path, before }) => ({ path, to: before })),
    restored: whole.filter(({ before }) => before).map(({ path }) => path),
  };

  for (const { file, old, now } of await readRustFiles(mirror, files)) {
    const { path, before, after } = file;
    const [oldTests, newTests] = [textOf(old, "tests"), textOf(now, "tests")];
    if (oldTests === newTests) continue;

    if (newTests) tests.written.push(file);
    if (before) tests.overBase.push(edit(path, before, withTestsOf(old, now)));
    if (after) tests.underChange.push(edit(path, after, withTestsOf(now, old)));
    if (after && oldTests) tests.restored.push(path);
  }
  return tests;
}

/** The tests of one file may use those of another, so it gives all of the files or none. */
async function readRustFiles(
  mirror: Mirror,
  files: ChangedFile[],
): Promise<{ file: ChangedFile; old: RustFile; now: RustFile }[]> {
  const sources = files.filter(({ path }) => isRustSource(path));
  if (sources.length > MAX_RUST_FILES) return [];

  const parse = async (blob: Blob | undefined): Promise<RustFile | undefined> =>
    blob?.mode.startsWith("100") ? parseRust(await readBlob(mirror, blob)) : blob ? undefined : [];
  const read = [];
  for (const file of sources) {
    const [old, now] = await Promise.all([parse(file.before), parse(file.after)]);
    if (!old || !now) return [];
    read.push({ file, old, now });
  }
  return read;
}

function edit(path: string, { mode }: Blob, text: string): Edit {
  return { path, to: { mode, content: Buffer.from(text, "latin1") } };
}
