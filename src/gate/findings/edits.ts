// A finding's test and its fix, as edits to a commit.
import { splitLines } from "../../git/line-changes.ts";
import type { Mirror } from "../../git/mirror.ts";
import type { Claim, Lines } from "../../store/findings.ts";
import type { Edit } from "../derived-commit.ts";
import { isRunnerSettings, isTestFile, mayHoldInlineTests } from "../test-files.ts";

const PLAIN_FILE = "100644";

/** Text is held as Latin-1, which keeps each byte of a file as it is. */
export type Files = Map<string, { mode: string; text: string }>;

/** Reads the files that the claims name. A folder, a link and a submodule count as absent. */
export async function readFiles(mirror: Mirror, commit: string, claims: Claim[]): Promise<Files> {
  const paths = claims.flatMap(({ file, test, fix = [] }) => [
    file,
    ...(test ? [test.file] : []),
    ...fix.map((it) => it.file),
  ]);

  const files: Files = new Map();
  for (const path of new Set(paths)) {
    const entry = await mirror.read([commit], "ls-tree", "-z", commit, "--", path);
    const bytes = entry.startsWith("100") ? await mirror.readFile(commit, path) : undefined;
    if (bytes) files.set(path, { mode: entry.slice(0, 6), text: bytes.toString("latin1") });
  }
  return files;
}

export function editsBetween(before: Files, after: Files): Edit[] {
  return [...after]
    .filter(([path, { text }]) => before.get(path)?.text !== text)
    .map(([path, { mode, text }]) => ({
      path,
      to: { mode, content: Buffer.from(text, "latin1") },
    }));
}

/** Code that is added to the product itself could make any test fail. */
export function isPlaceForTest(path: string): boolean {
  return (isTestFile(path) && !isRunnerSettings(path)) || mayHoldInlineTests(path);
}

/** With `isNewFile`, the file is the test's own, and whatever has come to stand there is replaced. */
export function withTest(files: Files, { test }: Claim, isNewFile = false): Files {
  if (!test) return files;
  const { mode = PLAIN_FILE, text = "" } = (!isNewFile && files.get(test.file)) || {};
  const code = asIn(text, `${test.code.trimEnd()}\n`);
  if (text.includes(code)) return files;

  const gap = text ? asIn(text, text.endsWith("\n") ? "\n" : "\n\n") : "";
  return new Map(files).set(test.file, { mode, text: text + gap + code });
}

/** Gives the reason, in words for the reviewer, if the fix cannot be made. */
export function withFix(files: Files, { fix = [] }: Claim): Files | string {
  const fixed = new Map(files);
  for (const edit of fix) {
    const file = fixed.get(edit.file);
    if (!file) return `there is no file ${edit.file}`;
    if (isTestFile(edit.file) || isRunnerSettings(edit.file))
      return `${edit.file} is a test or says how tests run, and a fix must change the code`;

    const parts = file.text.split(asIn(file.text, edit.old));
    if (parts.length !== 2)
      return `its \`old\` text is in ${edit.file} ${parts.length - 1} times, and must be there once`;
    // A fix that only adds lines would still fit once a person has committed it.
    if (edit.new.includes(edit.old) && file.text.includes(asIn(file.text, edit.new)))
      return `its \`new\` text is in ${edit.file} already`;
    fixed.set(edit.file, { ...file, text: parts.join(asIn(file.text, edit.new)) });
  }
  return fixed;
}

export function quotedLines(files: Files, { file, line, endLine }: Lines): string {
  const lines = splitLines(files.get(file)?.text ?? "").slice(line - 1, endLine);
  return Buffer.from(lines.join(""), "latin1").toString().replace(/\s+/g, " ").trim();
}

/** What the reviewer could put right, before any test is run. */
export function problemsWith(claims: Claim[], files: Files): string[] {
  return claims.flatMap((claim) => {
    const { title, file, endLine, test } = claim;
    const length = splitLines(files.get(file)?.text ?? "").length;
    const fixed = withFix(files, claim);

    return [
      !files.has(file) && `there is no file ${file}. Name a place in the code as it is now`,
      files.has(file) && endLine > length && `${file} has only ${length} lines`,
      test && !isPlaceForTest(test.file) && `${test.file} is not named or placed like a test file`,
      typeof fixed === "string" && `its fix cannot be made: ${fixed}`,
    ].flatMap((problem) => (problem ? `"${title}": ${problem}.` : []));
  });
}

/** `text` with the line ends that `file` has. */
function asIn(file: string, text: string): string {
  const ended = file.includes("\r\n") ? text.replace(/\r?\n/g, "\r\n") : text;
  return Buffer.from(ended).toString("latin1");
}
