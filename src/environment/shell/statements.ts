// Takes a shell script apart into statements that can each be kept or left out.
import { type Command, parse, type SyntaxNode } from "unbash";

export interface Word {
  /** As it was written. */
  text: string;
  /** Without its quotes. Variables are not filled in. */
  value: string;
}

export interface Assignment extends Word {
  name: string;
}

export interface SimpleCommand {
  /** Those before the program, as in `TZ=UTC make`. */
  assignments: Assignment[];
  words: Word[];
  /** The file that its output is sent to. */
  output?: string;
  /** Where the assignments and the words stand in the statement's text. */
  start: number;
  end: number;
}

export interface Statement {
  text: string;
  /** "optional" ends in `|| true`. "compound" is an `if`, a loop or a here-document. */
  form: "simple" | "pipeline" | "compound" | "optional" | "background" | "subshell";
  commands: SimpleCommand[];
  /** What a subshell holds. */
  inner: Statement[];
}

const MAX_LENGTH = 32 * 1024;
const IGNORES_FAILURE = /\|\|\s*(true|:|exit 0|echo [^|&;\n]*)$/;

/** Undefined when bash would not accept the script. */
export function parseScript(script: string): Statement[] | undefined {
  if (script.length > MAX_LENGTH || script.includes("\0")) return undefined;
  try {
    const { commands, errors } = parse(script);
    return errors?.length ? undefined : commands.flatMap((it) => statementsOf(it, script));
  } catch (error) {
    // Nesting can be deeper than the stack.
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function statementsOf(node: SyntaxNode, script: string): Statement[] {
  const commands = commandsIn(node);
  const hereDocumentEnds = commands
    .flatMap(({ redirects }) => redirects)
    .flatMap((it) => (it.type === "HereDoc" ? (it.closing ?? it.body).end : []));
  const text = script.slice(node.pos, Math.max(node.end, ...hereDocumentEnds)).trimEnd();
  const whole = (form: Statement["form"], inner: Statement[] = []): Statement[] => [
    { text, form, inner, commands: commands.map((it) => simpleCommand(it, node.pos)) },
  ];
  const each = (nodes: readonly SyntaxNode[]): Statement[] =>
    nodes.flatMap((it) => statementsOf(it, script));

  if (node.type === "Statement")
    return node.background ? whole("background") : each([node.command]);
  if (hereDocumentEnds.length > 0) return whole("compound");
  if (node.type === "Command") return whole("simple");
  if (node.type === "Pipeline") return whole("pipeline");
  if (node.type === "Subshell") return whole("subshell", each(node.body.commands));
  if (node.type !== "AndOr") return whole("compound");
  if (node.operators.includes("||"))
    return whole(IGNORES_FAILURE.test(text) ? "optional" : "compound");

  // In `[ -f a ] && b`, the first link decides whether the second runs.
  return /^(\[|test |command |which |grep |! )/.test(text)
    ? whole("compound")
    : each(node.commands);
}

/** In the order in which they are written. Those inside a word, as in `$(date)`, are left out. */
function commandsIn(node: unknown): Command[] {
  if (typeof node !== "object" || node === null) return [];
  if (Array.isArray(node)) return node.flatMap(commandsIn);

  const { type } = node as SyntaxNode;
  if (type === "Command") return [node as Command];
  return type === "Word" ? [] : Object.values(node).flatMap(commandsIn);
}

function simpleCommand(command: Command, offset: number): SimpleCommand {
  const assigned = command.prefix.filter((it) => it.type === "Assignment");
  const words = command.name ? [command.name, ...command.args] : [];
  const parts = [...assigned, ...words];
  const plainValue = (it: (typeof assigned)[number]): string =>
    it.value.type === "Word" && !it.append ? it.value.value : "$(unknown)";
  const output = command.redirects.find(
    (it) => it.type === "Redirect" && /^>>?$/.test(it.operator),
  );

  return {
    assignments: assigned.map((it) => ({ name: it.name, text: it.text, value: plainValue(it) })),
    words: words.map((it) => ({
      text: it.text,
      value: it.type === "Word" ? it.value : `${it.name}=${plainValue(it)}`,
    })),
    output: output?.type === "Redirect" ? output.target?.value : undefined,
    start: (parts[0] ?? command).pos - offset,
    end: (parts.at(-1) ?? command).end - offset,
  };
}
