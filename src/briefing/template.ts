import { didYouMean, nearest } from "../config/suggest.ts";
import { UsageError } from "../errors/errors.ts";

/** `{NAME}`, `{IF_ROLE}` or `{/IF_ROLE}`, but not the shell's `${NAME}`. */
const TAG = /(?<!\$)\{ *(\/?[A-Za-z][\w-]*) *\}/g;

export interface Template {
  /** For errors. */
  name: string;
  text: string;
}

export interface Filling {
  role: string;
  /** Every role there is, to tell a slip in a block's name from a block for another role. */
  roles: string[];
  values: Record<string, string>;
}

/** Fills a template in one pass, so that a placeholder inside a value stays text. */
export function renderTemplate({ name, text }: Template, { role, roles, values }: Filling): string {
  const blocks = [...roles, role].map(blockOf);
  const open: { tag: string; at: number }[] = [];
  const problem = (at: number, message: string): UsageError =>
    new UsageError(`${name}:${text.slice(0, at).split("\n").length}: ${message}`);

  let output = "";
  let from = 0;
  const keep = (part: string): void => {
    if (open.every(({ tag }) => tag === blockOf(role))) output += part;
  };

  for (const { 0: whole, 1: word = "", index: at } of text.matchAll(TAG)) {
    const tag = word.toUpperCase().replaceAll("-", "_");
    const isBlock = /^\/?IF_/.test(tag);
    // Code has braces too, as in `{ role }` or `/users/{id}`: ours are in capitals, or have a "_".
    const isOurs = whole === `{${word.toUpperCase()}}` && word.length > 2;
    if (
      !isOurs &&
      !(tag.includes("_") && (Object.hasOwn(values, tag) || blocks.includes(tag.replace("/", ""))))
    )
      continue;

    keep(text.slice(from, at));
    from = at + whole.length;

    if (!isBlock) {
      const value = values[tag];
      if (value === undefined)
        throw problem(at, `unknown placeholder ${whole}. ${didYouMean(tag, Object.keys(values))}`);
      keep(value);
      continue;
    }

    if (tag.startsWith("/")) {
      const last = open.pop();
      if (!last) throw problem(at, `${whole} closes a block that was never opened.`);
      if (last.tag !== tag.slice(1))
        throw problem(last.at, `{${last.tag}} is not closed before ${whole}.`);
    } else {
      const meant = blocks.includes(tag) ? undefined : nearest(tag, blocks);
      if (meant && tag.length > "IF_ROLE".length)
        throw problem(at, `unknown block ${whole}. Did you mean {${meant}}?`);
      open.push({ tag, at });
    }
    // A tag on a line of its own leaves no empty line behind.
    if ((at === 0 || text[at - 1] === "\n") && text[from] === "\n") from++;
  }

  const [unclosed] = open;
  if (unclosed)
    throw problem(unclosed.at, `{${unclosed.tag}} is never closed. Add {/${unclosed.tag}}.`);
  return output + text.slice(from);
}

export function blockOf(role: string): string {
  return `IF_${role.toUpperCase().replaceAll("-", "_")}`;
}
