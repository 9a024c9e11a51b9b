// The tests that a diff deletes or skips. It goes by the text, so it knows only common frameworks.
import type { Mirror } from "../git/mirror.ts";
import { clip } from "../text/text.ts";
import type { Change } from "./change.ts";
import { isTestFile } from "./test-files.ts";

const MAX_LENGTH = 300;

/** Each captures the name of a test. */
const DECLARATIONS = [
  /^\s*[xf]?(?:it|test)(?:\.\w+)*[( ]\s*(["'`])(?<name>.+?)\1/,
  /^\s*(?:async |pub |public )*(?:def|func|fn|void) (?<name>[Tt]est\w*)/,
];

const SKIPS = [
  /\b(it|test|describe|suite|context|t)\.(skip|todo|only|Skip)/,
  /\bx(it|test|describe)\(|\b(skip|todo): *(true|["'`])/,
  /\bpytest\.(mark\.)?(skip|xfail)|@(unittest\.)?skip/,
  /#\[ignore|@(Disabled|Ignore)\b/,
];

const isSkip = (line: string): boolean => SKIPS.some((pattern) => pattern.test(line));

export async function weakenedTests(
  mirror: Mirror,
  { base, head }: Change,
): Promise<{ deleted: string[]; skipped: string[] }> {
  const settings = ["-c", "core.quotePath=false"];
  const diff = await mirror.git(...settings, "diff", "--unified=0", "--find-renames", base, head);
  const files = diff
    .split(/^diff --git /m)
    .slice(1)
    .map((file) => {
      const [header = "", ...lines] = file.split("\n");
      const marked = (sign: string): string[] =>
        lines.flatMap((line) => (line.startsWith(sign) ? line.slice(1, 500) : []));
      return {
        path: header.replace(/^.* "?b\/|"$/g, ""),
        isGone: lines[0]?.startsWith("deleted file"),
        added: marked("+"),
        removed: marked("-"),
      };
    })
    // Rust keeps tests beside the code.
    .filter(({ path }) => isTestFile(path) || path.endsWith(".rs"));

  const kept = new Set(files.flatMap(({ added }) => testNames(added)));
  const deleted = files.flatMap(({ path, isGone, removed }) => {
    const lost = testNames(removed).filter((name) => !kept.has(name));
    const isWhole = isGone && isTestFile(path) && testNames(removed).length === lost.length;
    return isWhole ? [path] : lost.map((name) => `${path}: ${name}`);
  });
  const skipped = files.flatMap(({ path, added, removed }) =>
    added
      .filter((line) => isSkip(line) && !removed.some((old) => old.trim() === line.trim()))
      .map((line) => `${path}: ${line.trim()}`),
  );
  const short = (text: string): string => clip(text, MAX_LENGTH);
  return { deleted: deleted.map(short), skipped: [...new Set(skipped.map(short))] };
}

function testNames(lines: string[]): string[] {
  return lines.flatMap((line) => DECLARATIONS.flatMap((it) => it.exec(line)?.groups?.name ?? []));
}
