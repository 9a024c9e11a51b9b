// Finds `/agent …` in a comment, however a page or an e-mail client has laid it out.
import { distance } from "fastest-levenshtein";

export interface Command {
  word: "stop" | "retry" | "approve" | "reject" | "say";
  /** What follows the word, or for "say", all of it. */
  text: string;
}

export interface Reading {
  command: Command;
  /** All that follows "/agent", and then what stood above it, such as a quote. */
  message: string;
}

/** Where a reply by e-mail ends, and its signature or the message that it answers begins. */
const MAIL_TRAILER =
  /^(?:-- ?$|_{10,}\nFrom: |-{3,} ?Original Message|Sent from my \w+|Get Outlook for|From: .+\n(?:Sent|Date): |On (?:.+\n)?.*\d.*(?:\n.*)?wrote:$|.+<\S+@\S+>.*:\n+>)/m;

/** What may stand before the command on its line: mentions, a bullet, and emphasis or code marks. */
const COMMAND_LINE = /^\s*(?:@[\w[\]-]+[,:]?\s+)*(?:[-*]\s+)?([`*_]*)\\?\/agent(?![\w/.-])(.*)$/i;

const FENCE = /^\s*(?:```|~~~)[\w-]*\s*$/;

/** The comment's own text, and what an e-mail client seems to have added. */
function tidy(body: string): [own: string, trailer: string] {
  const text = body
    .replace(/\r\n?/g, "\n")
    .replace(/^[\p{Cf}\u00a0\u3000]+/gmu, "")
    .replace(/\u00a0/g, " ")
    .replace(/\uff0f(?=agent)/gi, "/")
    .replace(/<!--[\s\S]*?-->/g, "");

  // Some clients send only HTML.
  const plain = /^\s*<(p|div)\b/i.test(text)
    ? text.replace(/<\/?(?:p|div|br)\b[^>]*>/gi, "\n").replace(/&nbsp;/g, " ")
    : text;
  const withoutCode = plain.replace(/^(```|~~~)[\s\S]*?^\1/gm, (code) => code.replace(/./g, "#"));
  const end = MAIL_TRAILER.exec(withoutCode)?.index ?? plain.length;
  return [plain.slice(0, end).trim(), plain.slice(end)];
}

/** The indexes of the lines that the writer says in their own voice: not in a quote, and not code. */
function ownLines(lines: string[]): number[] {
  let isCode = false;
  return lines.flatMap((line, at) => {
    if (FENCE.test(line)) isCode = !isCode;
    return isCode || /^\s*>/.test(line) ? [] : at;
  });
}

export function readComment(body: string): Reading | undefined {
  // A command that was copied from a page may come as a code block, and nothing else.
  const lines = tidy(body)[0]
    .replace(/^```[\w-]*\s+(\/agent\b[^`]*)```$/i, "$1")
    .split("\n");

  for (const at of ownLines(lines)) {
    const [found, marks = "", rest = ""] = COMMAND_LINE.exec(lines[at] ?? "") ?? [];
    if (!found) continue;

    const [inside = "", ...outside] = marks ? rest.split([...marks].reverse().join("")) : [rest];
    const after = outside.join(marks);
    // "`/agent stop` cancels the run" only speaks of a command.
    if (marks.includes("`") && /\w/.test(after)) continue;

    const text = [inside + after, ...lines.slice(at + 1)]
      .join("\n")
      .replace(/^[\s:,]+/, "")
      .trim();
    const above = lines.slice(0, at).join("\n").trim();
    const context = above ? `\n\nAbove this, they wrote:\n\n${above}` : "";
    if (text) return { command: commandIn(text), message: text + context };
  }
  return undefined;
}

export function readCommand(body: string): Command | undefined {
  return readComment(body)?.command;
}

function commandIn(text: string): Command {
  // "/agent stop using floats" steers the run, and "/agent approve of it?" approves nothing.
  const [, alone, rest = ""] =
    /^(stop|approve)(?:[ ,]+(?:please|now|it|this))* *(?:[.!:,;\n\p{Extended_Pictographic}-]+(.*))?$/isu.exec(
      text,
    ) ??
    /^(retry|reject)(?![\w-])[\s.!:,;-]*(.*)$/is.exec(text) ??
    [];
  const word = (["stop", "retry", "approve", "reject"] as const).find(
    (it) => it === alone?.toLowerCase(),
  );
  return word ? { word, text: rest.trim() } : { word: "say", text };
}

/** Whether a comment with no command in it may have been meant as one. */
export function resemblesCommand(body: string): boolean {
  const [text, trailer] = tidy(body);
  if (/^\/agent\b/im.test(trailer)) return true;

  const lines = text.split("\n");
  const own = ownLines(lines).map((at) => lines[at] ?? "");
  const said = own.some((line) => line.trim() && !FENCE.test(line)) ? own : lines;

  return said.some((line) => {
    const [, word = ""] = /^\s*(?:[/\\] ?|@(?=agent\s))([a-z]+)(?=\s|$)/i.exec(line) ?? [];
    const isSlip = /^a/i.test(word) && distance(word.toLowerCase(), "agent") <= 2;
    return isSlip || /(?<![^\s`*("'>])\/agent(?![\w/-]|\.\w)/i.test(line);
  });
}

export type PullCommand = { word: "review"; focus: string } | { word: "fix" | "watch" | "unwatch" };

/** The words that only a run on a pull request knows. "/agent fix the typo" is a message like any other. */
export function pullCommandIn({ word, text }: Command): PullCommand | undefined {
  if (word !== "say") return undefined;

  const [, verb = "", rest = ""] =
    /^(?:please,? +)?(\w+)(?![\w'-])[\s.!:,;-]*(.*)$/is.exec(text) ?? [];
  const isAlone = /^(?:\b(?:please|again|now|it|this|them|these|all|pr)\b|[\s.!,])*$/i.test(rest);
  const named = (["review", "fix", "watch", "unwatch"] as const).find(
    (it) => it === verb.toLowerCase(),
  );

  // "/agent review comments above are all valid" asks for no review.
  if (named === "review" && !/^(comments?|feedback|threads?)\b/i.test(rest))
    return { word: named, focus: isAlone ? "" : text };
  return named && named !== "review" && isAlone ? { word: named } : undefined;
}
