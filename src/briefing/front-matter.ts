import { UsageError } from "../errors/errors.ts";

/** The YAML keeps its place in the file, so that an error in it names the right line. */
export function splitFrontMatter(path: string, text: string): { yaml: string; body: string } {
  const opening = /^\s*---[ \t]*\n/.exec(text)?.[0];
  if (!opening) return { yaml: "", body: text.trim() };

  const rest = text.slice(opening.length);
  const closing = /^---[ \t]*$/m.exec(rest);
  if (!closing) throw new UsageError(`${path}:1: the front matter is never closed. Add "---".`);
  return {
    yaml: opening.replace("---", "") + rest.slice(0, closing.index),
    body: rest.slice(closing.index + closing[0].length).trim(),
  };
}
