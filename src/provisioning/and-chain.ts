// Takes `a && b` apart, so that `b` is still checked when `a` already fails on the base.

/** Quoted text and escapes, which hide the characters that a shell would act on. */
const QUOTED = /'[^']*'|"(?:[^"\\]|\\.)*"|\\./gs;
/** With any of these, the links cannot be told apart without a shell's own parser. */
const OTHER_SYNTAX = /[;\n(){}`#'"]|\|\||<<|(?<![&>])&(?!&)/;
const READS_EARLIER_COMMAND = /\$\{?[?!$_]|\$\(|`/;
/** These only prepare the shell, so they can be repeated before each later link. */
const PREPARES = /^(cd|export|\.|source) |^(\w+=\S*\s*)+$/;
/** These change the shell in other ways, or decide whether the next link may run. */
const GOVERNS =
  /^(!|\[+|test|command|which|type|set|unset|shopt|trap|umask|ulimit|eval|exec|exit|alias|pushd|popd|read)(\s|$)/;

/** The links of a plain chain, each able to run alone. Anything else is given back whole. */
export function splitAndChain(command: string): string[] {
  const text = command.trim();
  const bare = text.replace(QUOTED, (quoted) => "x".repeat(quoted.length));
  if (OTHER_SYNTAX.test(bare) || READS_EARLIER_COMMAND.test(text)) return [command];

  const links = [...bare.matchAll(/(?:(?!&&).)+(?:&&|$)/g)].map(({ index, 0: { length } }) => {
    const end = index + length - (bare.slice(index, index + length).endsWith("&&") ? 2 : 0);
    return { text: text.slice(index, end).trim(), bare: bare.slice(index, end).trim() };
  });
  const last = links.at(-1);
  if (!last || PREPARES.test(last.bare) || bare.endsWith("&&")) return [command];
  if (links.some((link) => !link.text || GOVERNS.test(link.text))) return [command];

  const preparations: string[] = [];
  const parts: string[] = [];
  for (const link of links) {
    if (PREPARES.test(link.bare)) preparations.push(link.text);
    else parts.push([...preparations, link.text].join(" && "));
  }
  return parts.length > 1 ? parts : [command];
}
