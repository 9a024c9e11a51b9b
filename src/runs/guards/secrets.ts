// Finds the secrets that a push would publish. Each commit counts, with its message: one that a
// later commit undoes is published all the same.
import { createHash } from "node:crypto";
import { runGit } from "../../git/git.ts";
import type { Mirror } from "../../git/mirror.ts";
import { clip } from "../../text/text.ts";
import { type Masker, shapedSecretsIn } from "../../vault/mask.ts";
import type { Approval } from "../machine/outcome.ts";
import { type Push, unpushed } from "./diffs.ts";

const SHOW = [
  "show",
  "--text",
  "--no-renames",
  "--cc",
  "--unified=0",
  "--format=%an %ae %cn %ce%n%B%x00",
];

export interface SecretScan {
  /** Where there is one that no person can let pass: ours, the vault's, or one left in the history. */
  forbidden?: string;
  /** One for each file that has text of a secret's shape, which may well be a test's fixture. */
  approvals: Approval[];
}

/** `known` has the secrets that we hold. */
export async function scanForSecrets(
  mirror: Mirror,
  push: Push,
  known: Masker[],
): Promise<SecretScan> {
  const { head, baseCommit, tip } = push;
  const hide = (text: string): string => known.reduce((rest, masker) => masker.knownIn(rest), text);

  // What GitHub has already is no news to anyone who can read the repository. That covers a file
  // that was moved, and a value such as "production" from a secret file.
  const isPublished = (value: string): Promise<boolean> =>
    holds(mirror, [baseCommit, tip ?? []].flat(), value);
  const shaped = new Map<string, Set<string>>();

  const commits = await mirror.git("rev-list", ...unpushed(head, baseCommit));
  for (const commit of commits.split("\n").filter(Boolean)) {
    for (const { path, text } of await addedBy(mirror, commit)) {
      const name = path === undefined ? "the message of" : `${known[0]?.text(hide(path))} in`;
      const forbidden = { forbidden: `${name} commit ${commit.slice(0, 7)}`, approvals: [] };

      for (const value of new Set(hiddenIn(text, hide)))
        if (!(await isPublished(value))) return forbidden;

      for (const value of new Set(shapedSecretsIn(text))) {
        if (await isPublished(value)) continue;
        if (path === undefined || !(await holds(mirror, [head], value))) return forbidden;
        shaped.set(path, (shaped.get(path) ?? new Set()).add(value));
      }
    }
  }
  return { approvals: [...shaped].map(([path, values]) => approvalOf(path, [...values])) };
}

/** A commit's message, and the name and added lines of each of its files. */
async function addedBy(mirror: Mirror, commit: string): Promise<{ path?: string; text: string }[]> {
  const shown = await mirror.read([commit], ...SHOW, commit);
  const end = shown.indexOf("\0");

  const files = shown
    .slice(end)
    .split(/^diff --(?=git |cc )/m)
    .slice(1)
    .map((file) => {
      const [header = "", ...lines] = file.split("\n");
      // A merge's diff has a column for each parent.
      const marks = header.startsWith("cc") ? /^\++/ : /^\+/;
      const added = lines
        .slice(lines.findIndex((it) => it.startsWith("@@")))
        .filter((it) => marks.test(it));
      const path = header.replace(/^git .* "?b\/|^cc |"$/g, "");
      // UTF-16 has a zero byte beside each letter.
      const text = [path, ...added.map((line) => line.replace(marks, ""))]
        .join("\n")
        .replaceAll("\0", "");
      return { path, text };
    });
  return [{ text: shown.slice(0, end) }, ...files];
}

/** Whether the commits have each line of `value` somewhere in their files. */
async function holds(mirror: Mirror, commits: string[], value: string): Promise<boolean> {
  const lines = [...new Set(value.split("\n").map((line) => line.trim()))].filter(Boolean);

  // Not as arguments, which any user of the machine could read.
  const args = [
    "grep",
    "--text",
    "-h",
    "--only-matching",
    "--fixed-strings",
    "-f",
    "-",
    ...commits,
  ];
  const { stdout } = await runGit(mirror.dir, args, { input: lines.join("\n") });
  const found = String(stdout);
  return lines.every((line) => found.includes(line));
}

/** The parts of `text` that `hide` turns into stars. */
function hiddenIn(text: string, hide: (text: string) => string): string[] {
  if (hide(text) === text) return [];
  const parts = text.split("\n").flatMap((line) => hiddenInLine(line, hide(line)));
  return parts.length > 0 ? parts : [text];
}

/** Where it is unclear which parts they are, this gives the whole line. */
function hiddenInLine(line: string, masked: string): string[] {
  if (line === masked) return [];

  const [first = "", ...kept] = masked.split("***");
  const hidden: string[] = [];
  let at = first.length;

  for (const [index, part] of kept.entries()) {
    const next = index === kept.length - 1 ? line.length - part.length : line.indexOf(part, at + 1);
    if (next <= at) return [line];
    hidden.push(line.slice(at, next));
    at = next + part.length;
  }
  return hidden;
}

/** It says what kind each value is, and never shows one: it may be real. */
function approvalOf(path: string, values: string[]): Approval {
  const kinds = values.map((value) =>
    value.startsWith("-----")
      ? "a private key"
      : `a token of ${value.length} characters that begins with "${value.slice(0, 4)}"`,
  );

  return {
    for: "secret",
    id: `secret:${createHash("sha256")
      .update(JSON.stringify([path, values.sort()]))
      .digest("hex")
      .slice(0, 20)}`,
    title: clip(`May ${path} be pushed? It holds what looks like a secret.`, 300),
    detail: [
      `${path} holds ${clip(kinds.join(", and "), 2000)}.`,
      "It is none of issuedock's own keys, and none of the vault's.",
      "Approve it only if it opens nothing, as with a test's fixture.",
    ].join("\n"),
    paths: [path],
  };
}
