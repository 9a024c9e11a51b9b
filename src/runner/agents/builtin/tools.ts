import { existsSync } from "node:fs";
import { mkdir, readFile, stat, writeFile } from "node:fs/promises";
import { dirname, relative, resolve } from "node:path";
import type Anthropic from "@anthropic-ai/sdk";
import * as z from "zod";
import { messageOf } from "../../../errors/errors.ts";
import { clip } from "../../../text/text.ts";
import { runProcess } from "../../processes.ts";
import { reportCommand, reportStatus, reportToolCall, type Turn } from "../agent.ts";
import { diffOfTexts } from "../excerpts.ts";
import { RunningCommands } from "../running-commands.ts";
import { readImage } from "./images.ts";

const MAX_OUTPUT = 32_000;
const MAX_FILE_BYTES = 10 * 1024 * 1024;

type Place = Omit<Turn, "job">;
type Call = Pick<Anthropic.ToolUseBlock, "id" | "name" | "input">;

type Answer = string | Anthropic.ImageBlockParam;

interface Tool {
  description: string;
  /** Of its input, as JSON Schema. */
  schema: object;
  run(input: unknown, place: Place): Promise<Answer>;
}

export type Tools = Record<string, Tool>;

function tool<Input>(
  description: string,
  input: z.ZodType<Input>,
  run: (input: Input, place: Place) => Promise<Answer>,
): Tool {
  const schema = z.toJSONSchema(input, { io: "input" });
  return { description, schema, run: (raw, place) => run(input.parse(raw), place) };
}

const path = z.string().min(1).describe("Relative to the repository's root");

export const OWN_TOOLS: Tools = {
  shell: tool(
    "Runs a bash command in the repository's root, and gives its exit code and the end of its output. No state is kept between calls.",
    z.object({
      command: z.string().min(1),
      timeout_s: z.number().positive().max(3600).default(600),
    }),
    async ({ command, timeout_s }, { cwd, env, emit, signal }) => {
      reportStatus(emit, "ACTING", command);
      const timeout = AbortSignal.timeout(Math.ceil(timeout_s * 1000));
      const options = { cwd, env, signal: AbortSignal.any([signal, timeout]) };
      const running = new RunningCommands({ emit, env });
      running.start("shell", command);
      const finished = await runProcess("bash", ["-c", command], options).finally(() =>
        running.endAll(),
      );
      reportCommand(emit, command, finished);

      if (timeout.aborted) throw new Error(`Killed after ${timeout_s} s.\n${finished.output}`);
      return `Exit code ${finished.exitCode}\n${finished.output}`;
    },
  ),

  read: tool(
    "Reads an image, or a text file with line numbers. Page through a long one with offset and limit.",
    z.object({
      path,
      offset: z.int().positive().default(1).describe("The first line"),
      limit: z.int().positive().default(1000),
    }),
    async ({ path, offset, limit }, { cwd, emit }) => {
      reportStatus(emit, "READING", path);
      const image = await readImage(resolve(cwd, path));
      if (image) return image;

      const lines = (await readText(resolve(cwd, path))).split("\n");

      let page = "";
      let next = offset;
      for (const line of lines.slice(offset - 1, offset - 1 + limit)) {
        if (page.length > MAX_OUTPUT - 2200) break;
        page += `${next++}\t${clip(line, 2000)}\n`;
      }
      if (next === offset) return `The file has only ${lines.length} lines.`;
      return next > lines.length ? page : `${page}[${lines.length} lines; go on at offset ${next}]`;
    },
  ),

  edit: tool(
    "Replaces exact text in a file. old_text must occur once, unless all is true.",
    z.object({
      path,
      old_text: z.string().min(1),
      new_text: z.string(),
      all: z.boolean().default(false),
    }),
    async ({ path, old_text, new_text, all }, place) => {
      const text = await readText(resolve(place.cwd, path));
      const crlf = text.includes("\r\n") && !old_text.includes("\r");
      const asInFile = (part: string): string => (crlf ? part.replace(/\r?\n/g, "\r\n") : part);

      const parts = text.split(asInFile(old_text));
      if (parts.length === 1) throw new Error(`old_text is not in ${path}. Read the file again.`);
      if (parts.length > 2 && !all) {
        throw new Error(
          `old_text occurs ${parts.length - 1} times. Add the lines around it, or set all.`,
        );
      }
      return save(path, parts.join(asInFile(new_text)), place);
    },
  ),

  write: tool(
    "Creates a file, with its folders, or replaces the whole of one.",
    z.object({ path, content: z.string() }),
    ({ path, content }, place) => save(path, content, place),
  ),

  search: tool(
    "Searches files with a ripgrep regular expression, and gives path:line:text. Skips what git ignores.",
    z.object({ pattern: z.string().min(1), path: path.default("."), glob: z.string().optional() }),
    async ({ pattern, path, glob }, { cwd, env, emit, signal }) => {
      reportStatus(emit, "READING", pattern);
      const globs = ["--glob=!.git", ...(glob ? [`--glob=${glob}`] : [])];
      const args = ["-nH", "--hidden", "--max-columns=300", ...globs, "-e", pattern, "--", path];
      const { exitCode, output } = await runProcess("rg", args, { cwd, env, signal });

      if (exitCode > 1) throw new Error(output);
      return output || "No match.";
    },
  ),
};

async function readText(file: string): Promise<string> {
  const info = await stat(file);
  if (!info.isFile()) throw new Error("This is not a file. List a folder with the shell.");
  if (info.size > MAX_FILE_BYTES)
    throw new Error("The file is over 10 MB. Use search or the shell.");

  const bytes = await readFile(file);
  const text = bytes.toString();
  // Writing such a file back would damage it.
  if (bytes.includes(0) || !Buffer.from(text).equals(bytes)) {
    throw new Error("The file is not UTF-8 text. Use the shell.");
  }
  return text;
}

async function save(path: string, text: string, { cwd, emit }: Place): Promise<string> {
  const file = resolve(cwd, path);
  const action = existsSync(file) ? "modify" : "create";
  reportStatus(emit, "CODING", path);

  // A file that cannot be read as text can still be replaced, with no diff to show for it.
  const before = action === "create" ? "" : await readText(file).catch(() => undefined);
  await mkdir(dirname(file), { recursive: true });
  await writeFile(file, text);
  const diff = before === undefined ? {} : diffOfTexts(before, text);
  emit({ type: "file_edit", payload: { path: relative(cwd, file), action, ...diff } });
  return `Saved ${path}.`;
}

export function definitionsOf(tools: Tools): Anthropic.Tool[] {
  return Object.entries(tools).map(([name, { description, schema }]) => ({
    ...{ name, description },
    input_schema: { ...schema, type: "object" },
  }));
}

/** Runs one call. Whatever goes wrong is the model's to read and mend. */
export async function callTool(
  call: Call,
  place: Place,
  tools = OWN_TOOLS,
): Promise<Anthropic.ToolResultBlockParam> {
  const startedAt = Date.now();
  const result = await attempt(call, place, tools);
  reportToolCall(place.emit, { ...call, startedAt }, result.is_error === true);
  return result;
}

async function attempt(
  { id, name, input }: Call,
  place: Place,
  tools: Tools,
): Promise<Anthropic.ToolResultBlockParam> {
  const result = { type: "tool_result", tool_use_id: id } as const;
  try {
    const called = Object.hasOwn(tools, name) ? tools[name] : undefined;
    if (!called)
      throw new Error(`There is no tool "${name}". Use ${Object.keys(tools).join(", ")}.`);
    const answer = await called.run(input, place);
    return { ...result, content: typeof answer === "string" ? clip(answer, MAX_OUTPUT) : [answer] };
  } catch (error) {
    const problem = error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error);
    return { ...result, content: clip(problem, MAX_OUTPUT), is_error: true };
  }
}
