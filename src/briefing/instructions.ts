// What a repository tells coding agents. No CLI loads these files itself, so each is given once.

import { posix } from "node:path";
import { LRUCache } from "lru-cache";
import { fromMarkdown } from "mdast-util-from-markdown";
import { parse } from "yaml";
import * as z from "zod";
import { UsageError } from "../errors/errors.ts";
import type { Mirror } from "../git/mirror.ts";
import { decodeText } from "../text/text.ts";
import { type CommitFiles, filesAt } from "./commit-files.ts";

/** The briefing takes this many characters, of which some are kept for the list of the rest. */
const MAX_LENGTH = 40_000;
const LIST_LENGTH = 4000;

/** Claude Code follows imports this far. */
const MAX_HOPS = 4;

/** Its first group is the folder that the file speaks for. */
const INSTRUCTION_FILE =
  /^((?:[^/]+\/)*?)(?:AGENTS\.md|CLAUDE\.md|\.claude\/CLAUDE\.md|\.claude\/rules\/.+\.md)$/;

/** The files in such folders are other projects', or are test data. */
const FOREIGN = /(^|\/)(node_modules|vendor|third[_-]party|(__)?fixtures(__)?|testdata)\//;

const frontMatter = z.object({ paths: z.union([z.string(), z.array(z.string())]) });

interface InstructionFile {
  path: string;
  /** Absent if it is not text. */
  text: string | undefined;
  /** The paths that it applies to. With none, it applies everywhere. */
  scope: string[];
}

const remembered = new LRUCache<string, { text: string | undefined }>({ max: 50 });

/** As `readInstructions`, but once for each commit, since that lists all of its files. */
export async function instructionsAt(mirror: Mirror, commit: string): Promise<string | undefined> {
  const known = remembered.get(commit) ?? { text: await readInstructions(mirror, commit) };
  remembered.set(commit, known);
  return known.text;
}

/**
 * AGENTS.md, CLAUDE.md and `.claude/rules`, at the root and in each package, with their `@imports`.
 * A file that does not fit is named, for the agent to read when it gets there.
 */
export async function readInstructions(
  mirror: Pick<Mirror, "read" | "readFile">,
  commit: string,
): Promise<string | undefined> {
  const files = await filesAt(mirror, commit);
  const found = new Map<string, InstructionFile>();
  const visited = new Set<string>();

  const add = async (path: string, inherited: string[], hops: number): Promise<void> => {
    const file = await files.resolve(path);
    const visit = JSON.stringify([path, inherited]);
    if (!file || visited.has(visit)) return;
    visited.add(visit);

    const { text, paths, imports } = await readOne(files, file.path);
    const scope = paths.length > 0 ? paths.map((glob) => folderOf(path) + glob) : inherited;
    // A link or a copy adds nothing but the paths that it applies to.
    const known = found.get(file.blob) ?? { path: file.path, text, scope };
    found.set(file.blob, { ...known, scope: united(known.scope, scope) });

    for (const name of hops < MAX_HOPS ? imports : []) {
      await add(posix.join(posix.dirname(file.path), name), scope, hops + 1);
    }
  };

  const paths = (await files.paths(/(^|\/)\.claude(\/rules(\/|$)|$)/))
    .filter((path) => INSTRUCTION_FILE.test(path) && !FOREIGN.test(folderOf(path)))
    .sort((a, b) => depthOf(a) - depthOf(b));
  for (const path of paths) await add(path, folderOf(path) ? [`${folderOf(path)}**`] : [], 0);

  return render([...found.values()].filter(({ text }) => text !== "")) || undefined;
}

function folderOf(path: string): string {
  return INSTRUCTION_FILE.exec(path)?.[1] ?? "";
}

/** A folder's own AGENTS.md and CLAUDE.md come before its rules, and those before its packages. */
function depthOf(path: string): number {
  return folderOf(path).split("/").length * 2 + Number(path.includes(".claude/"));
}

function united(one: string[], other: string[]): string[] {
  return one.length > 0 && other.length > 0 ? [...new Set([...one, ...other])] : [];
}

async function readOne(
  files: CommitFiles,
  path: string,
): Promise<{ text: string | undefined; paths: string[]; imports: string[] }> {
  let text: string;
  try {
    text = decodeText(await files.read(path), path);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return { text: undefined, paths: [], imports: [] };
  }
  if (!/\.(md|markdown|mdc)$/i.test(path) || text.length > 10 * MAX_LENGTH) {
    return { text: text.trim(), paths: [], imports: [] };
  }

  const [head = "", yaml = ""] = /^---\n(.*?)\n---(?:\n|$)/s.exec(text) ?? [];
  const paths = pathsIn(yaml);
  return { ...readMarkdown(paths.length > 0 ? text.slice(head.length) : text), paths };
}

function pathsIn(yaml: string): string[] {
  try {
    return [frontMatter.safeParse(parse(yaml, { logLevel: "error" })).data?.paths ?? []].flat();
  } catch {
    // The front matter then stays in the text, where the model can read it.
    return [];
  }
}

/** Comments are notes for people, and an "@" in code is no import. */
function readMarkdown(markdown: string): { text: string; imports: string[] } {
  const root = fromMarkdown(markdown);
  const imports: string[] = [];
  type Node = (typeof root.children)[number];

  for (let stack: Node[] = root.children.toReversed(), it = stack.pop(); it; it = stack.pop()) {
    if ("children" in it) for (const child of it.children.toReversed()) stack.push(child);
    if (it.type !== "text") continue;
    for (const [, name = ""] of it.value.matchAll(/(?:^|[\s(])@((?:\\ |[^\s#])+)/g)) {
      if (!/^[/~]/.test(name)) imports.push(name.replace(/[.,;:!?)]+$/, "").replaceAll("\\ ", " "));
    }
  }

  let text = markdown;
  for (const { type, position } of root.children.toReversed()) {
    const [start, end] = [position?.start.offset ?? 0, position?.end.offset ?? 0];
    if (type !== "html") continue;
    text =
      text.slice(0, start) + text.slice(start, end).replace(/<!--.*?-->/gs, "") + text.slice(end);
  }
  return { text: text.trim(), imports };
}

function render(files: InstructionFile[]): string {
  const general = files.filter(({ scope }) => scope.length === 0);
  const given: string[] = [];
  const named: string[] = [];
  let room = MAX_LENGTH - LIST_LENGTH;

  for (const { path, text, scope } of [
    ...general,
    ...files.filter((it) => !general.includes(it)),
  ]) {
    const where = scope.join(", ");
    const block = `<instructions file="${path}"${where && ` applies-to="${where}"`}>\n${text}\n</instructions>`;
    if (text !== undefined && block.length + 2 <= room) {
      given.push(block);
      room -= block.length + 2;
    } else {
      named.push(`- \`${path}\`, before you ${where ? `work on ${where}` : "begin"}`);
    }
  }
  return [...given, ...(named.length > 0 ? [listOf(named, room + LIST_LENGTH)] : [])].join("\n\n");
}

function listOf(lines: string[], room: number): string {
  const more = "- any other AGENTS.md or CLAUDE.md, before you work in its folder";
  let list = "These instructions are not shown here. Read each from the checkout:\n";
  for (const line of lines) {
    if (list.length + line.length + more.length + 2 > room) return `${list}\n${more}`;
    list += `\n${line}`;
  }
  return list;
}
