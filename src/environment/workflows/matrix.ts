// Expands a job's matrix, and finds the entry that is most like an ordinary, current machine.
import { entriesAt, listAt, textAt, valueAt } from "../fields.ts";
import { type Contexts, fillValue, isKnown, UNKNOWN } from "./expressions.ts";

export type Entry = Record<string, unknown>;

/** GitHub's own limit. */
const MAX_ENTRIES = 256;

/** The newest release of each language that most projects' dependencies are ready for. */
const SETTLED = { node: 24, python: 3.13, java: 21, ruby: 3.04, go: Infinity, rust: Infinity };
type Language = keyof typeof SETTLED;

const AXIS_NAMES: [RegExp, Language][] = [
  [/^node/, "node"],
  [/^py/, "python"],
  [/^(java|jdk)/, "java"],
  [/^ruby/, "ruby"],
  [/^go(lang)?([-_]?v|$)/, "go"],
  [/^(rust|toolchain|channel)/, "rust"],
];

const UNUSUAL =
  /nightly|beta|alpha|canary|\b(rc\d*|dev|devel|ea|head|main|master|next|tip|pre|min|minimal|minimum|msrv|lowest|oldest|pinned|i[36]86|x86|s390x|32)\b|pypy|jruby|truffle|graal|musl|\barm|aarch|ppc|powerpc|mips|riscv|wasm|android|sanit|[atm]san|valgrind|clang|cockroach|\dt$|no-default/i;

export function matrixEntries(written: unknown, contexts: Contexts): Entry[] {
  const matrix = fillValue(written, contexts);
  if (!isKnown(matrix)) return [{ "*": UNKNOWN }];
  const listOf = (key: string): unknown[] =>
    listAt(fillValue(valueAt(matrix, key), contexts))
      .slice(0, MAX_ENTRIES)
      .map((it) => fillValue(it, contexts));

  const axes = entriesAt(matrix)
    .map(([key]) => key)
    .filter((key) => !/^(in|ex)clude$/.test(key))
    .slice(0, 12);
  let entries: Entry[] = axes.length > 0 ? [{}] : [];
  for (const axis of axes) {
    const values = listOf(axis);
    entries = entries
      .flatMap((entry) => values.map((value) => ({ ...entry, [axis]: value })))
      .slice(0, MAX_ENTRIES);
  }
  const excluded = listOf("exclude").filter(isKnown);
  entries = entries.filter((entry) => !excluded.some((it) => matches(entry, it)));

  // An addition goes to each entry whose own values it leaves alone, or else becomes an entry.
  const added: Entry[] = [];
  for (const addition of listOf("include")) {
    const fields = isKnown(addition) ? entriesAt(addition).slice(0, 40) : [["*", UNKNOWN] as const];
    const own = Object.fromEntries(fields.filter(([key]) => axes.includes(key)));
    const fitting = entries.filter((entry) => matches(entry, own));
    for (const entry of fitting)
      Object.assign(entry, Object.fromEntries(fields.filter(([key]) => key !== "__proto__")));
    if (fitting.length === 0) added.push(Object.fromEntries(fields));
  }
  const all = [...entries, ...added].slice(0, MAX_ENTRIES);
  return all.length > 0 ? all : [{}];
}

function matches(value: unknown, pattern: unknown): boolean {
  if (typeof pattern !== "object" || pattern === null) return textAt(value) === textAt(pattern);
  return Object.entries(pattern).every(([key, it]) => matches(valueAt(value, key), it));
}

/** How far an entry is from the ordinary. Below 1, only the versions of libraries differ. */
export function oddness(entry: Entry): number {
  const costs = Object.entries(entry).map(([key, value]): number => {
    if (typeof value === "object" && value !== null) return oddness(value as Entry);
    const text = String(value ?? "").slice(0, 200);
    if (text === "1") return 0.5;
    if (/^(|0|false)$/.test(text) || !isKnown(text)) return 0;
    if (UNUSUAL.test(text.replaceAll("x86_64", "")) || /experimental|allow.?fail/i.test(key))
      return 20;

    const language = AXIS_NAMES.find(([pattern]) => pattern.test(key.toLowerCase()))?.[1];
    if (language && /^\D{0,8}\d|^(lts|stable|latest|current|oldstable|node)/.test(text))
      return versionOddness(language, text);
    // A key that few entries have marks a special case, and a newer library is the likelier one.
    const number = /^\d/.test(text) ? versionNumber(text) : undefined;
    return number === undefined
      ? /^(latest|stable|default)$/.test(text)
        ? 0
        : 0.5
      : 0.5 / (1 + number);
  });
  return costs.reduce((sum, it) => sum + it, 0);
}

/** 3.9 becomes 3.09, so that it sorts before 3.10. */
function versionNumber(text: string): number {
  const [, major = "0", minor = "0"] = /(\d+)(?:\.(\d+))?/.exec(text) ?? [];
  return Number(major) + Math.min(99, Number(minor)) / 100;
}

/** From 0, for the current stable release, to 10. */
export function versionOddness(language: string, text: string | undefined): number {
  if (!Object.hasOwn(SETTLED, language) || !text || /^(lts|stable|[>^])/.test(text)) return 0;
  if (!/\d/.test(text)) return /nightly|beta/.test(text) ? 10 : 3;

  const number = versionNumber(text);
  const settled = SETTLED[language as Language];
  if (settled === Infinity) return 1 + 8 / (1 + (number < 2 ? (number - 1) * 100 : number));

  const isMajor = language === "node" || language === "java";
  const isShortLived =
    isMajor &&
    (language === "node"
      ? Math.floor(number) % 2 === 1
      : ![8, 11, 17, 21, 25].includes(Math.floor(number)));
  const releases = isMajor
    ? (Math.floor(number) - settled) / (language === "node" ? 2 : 4)
    : (number - settled) * 100;
  // "3.x" means the newest.
  if (!isMajor && !/\d\.\d/.test(text)) return 0;
  return Math.min(9, (releases > 0.01 ? 2.5 + releases : -releases) + (isShortLived ? 4 : 0));
}
