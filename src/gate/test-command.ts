// Finds where a change alters the test command itself, and how to put the base's back.
import { posix } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { parse as parseToml, stringify as stringifyToml } from "smol-toml";
import * as z from "zod";
import type { Command } from "../environment/environment.ts";
import type { Mirror } from "../git/mirror.ts";
import { parseJson } from "../text/text.ts";
import type { Change, ChangedFile } from "./change.ts";
import type { Edit } from "./derived-commit.ts";
import { isRunnerSettings, isTestFile } from "./test-files.ts";

const RUNNER_KEYS = ["jest", "mocha", "ava", "tap"];

const fields = z.record(z.string(), z.unknown());
type Fields = z.infer<typeof fields>;
const fieldsOf = (value: unknown): Fields => fields.safeParse(value).data ?? {};

/** The edits that give the change the base's test command, and keep its other work. */
export async function restoreTestCommand(
  mirror: Mirror,
  { base, head, files }: Change,
  verify: Command[],
): Promise<Edit[]> {
  const read = async (commit: string, path: string): Promise<string> =>
    new TextDecoder().decode(await mirror.readFile(commit, path));

  // The words of each test command, and of the scripts that it calls.
  const called = new Set<string>();
  const named = new Set<string>();
  for (const { run, folder } of verify.filter(({ purpose }) => purpose === "test")) {
    const manifest = fieldsOf(parseJson(await read(base, posix.join(folder, "package.json"))));
    for (const word of wordsCalled(run, fieldsOf(manifest.scripts))) {
      called.add(word);
      named.add(posix.join(folder, word));
      if (word === "make") named.add(posix.join(folder, "Makefile"));
    }
  }

  const edits: Edit[] = [];
  for (const file of files.filter(({ path }) => !isTestFile(path))) {
    const { path, before, after } = file;
    const name = posix.basename(path);

    if (before && after && (name === "package.json" || name === "pyproject.toml")) {
      const [old, now] = await Promise.all([read(base, path), read(head, path)]);
      const restored =
        name === "package.json" ? withOldScripts(old, now, called) : withOldPytest(old, now);
      if (restored === old) edits.push({ path, to: before });
      else if (restored)
        edits.push({ path, to: { mode: after.mode, content: Buffer.from(restored) } });
    } else if (
      isRunnerSettings(path) ||
      (named.has(path) && isScript(file)) ||
      holdsRecipes(file, called)
    ) {
      edits.push({ path, to: before });
    }
  }
  return edits;
}

/** A command may also name the source that it tests, which has to stay as the change has it. */
function isScript({ path, before }: ChangedFile): boolean {
  return (
    Boolean(before) && /(^|\/)(Makefile$|scripts?\/|\.?ci\/)|\.(ba)?sh$|test|check/i.test(path)
  );
}

/** Whether just or Task, if the test command calls one, may take its recipes from this file. */
function holdsRecipes({ path, before }: ChangedFile, called: Set<string>): boolean {
  const [, program = ""] = /(?:^|\/)\.?(just|task)file(?:(?:\.dist)?\.ya?ml)?$/i.exec(path) ?? [];
  return Boolean(before) && called.has(program.toLowerCase());
}

function wordsCalled(run: string, scripts: Fields): Set<string> {
  const wordsOf = (text: unknown): string[] => String(text ?? "").match(/[\w./:@-]+/g) ?? [];
  const words = new Set(wordsOf(run));
  // A set's iterator also visits what is added on the way.
  for (const word of words) {
    const names = ["pre", "", "post"]
      .map((it) => it + word)
      .filter((it) => Object.hasOwn(scripts, it));
    for (const name of names) for (const next of wordsOf(scripts[name])) words.add(next);
  }
  return words;
}

/** Gives nothing if the change left them alone, and `old` itself if it changed nothing else. */
function withOldScripts(old: string, now: string, called: Set<string>): string | undefined {
  const [before, after] = [fieldsOf(parseJson(old)), fieldsOf(parseJson(now))];
  const [oldScripts, newScripts] = [fieldsOf(before.scripts), fieldsOf(after.scripts)];
  const names = Object.keys({ ...oldScripts, ...newScripts }).filter(
    (name) =>
      /^(pre|post)?test$/.test(name) ||
      called.has(name) ||
      called.has(name.replace(/^(pre|post)/, "")),
  );

  const scripts = withOld(names, oldScripts, newScripts);
  const restored = { ...withOld(RUNNER_KEYS, before, after), ...(names.length > 0 && { scripts }) };
  if (isDeepStrictEqual(restored, after)) return undefined;
  return isDeepStrictEqual(restored, before) ? old : `${JSON.stringify(restored, null, 2)}\n`;
}

function withOldPytest(old: string, now: string): string | undefined {
  const [before, after] = [readToml(old), readToml(now)];
  if (!before || !after) return undefined;

  const tool = withOld(["pytest"], fieldsOf(before.tool), fieldsOf(after.tool));
  return isDeepStrictEqual(tool, fieldsOf(after.tool))
    ? undefined
    : stringifyToml({ ...after, tool });
}

function readToml(text: string): Fields | undefined {
  try {
    return parseToml(text, { integersAsBigInt: true });
  } catch {
    return undefined; // The commands that read it will say what is wrong.
  }
}

/** `now`, with these keys as `old` has them. */
function withOld(keys: string[], old: Fields, now: Fields): Fields {
  const entries = Object.keys({ ...now, ...old }).map((key) => [
    key,
    (keys.includes(key) ? old : now)[key],
  ]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}
