// What tox's default environment installs and runs, so that the same can be done without tox.
import { listAt, textsAt, valueAt } from "../fields.ts";
import { join } from "../paths.ts";
import { quoteWord } from "../shell/words.ts";
import type { Tree } from "../tree.ts";

export interface Tox {
  path: string;
  /** Requirements, and files of them as "-r path". */
  deps: string[];
  extras: string[];
  groups: string[];
  commands: string[];
  variables: [string, string][];
}

export function readTox(tree: Tree, folder: string): Tox | undefined {
  for (const path of ["tox.ini", "setup.cfg"].map((it) => join(folder, it))) {
    const text = tree.text(path) ?? "";
    if (text.includes("[testenv]")) return fromIni(path, text);
  }

  const path = tree.first(folder, ["tox.toml", "pyproject.toml"]) ?? "";
  const tox = path.endsWith("tox.toml") ? tree.toml(path) : valueAt(tree.toml(path), "tool", "tox");
  const legacy = textsAt(tox, "legacy_tox_ini")[0];
  if (legacy) return fromIni(path, legacy.slice(0, 20_000));

  const base = valueAt(tox, "env_run_base");
  if (!base) return undefined;
  return {
    path,
    deps: plain(textsAt(base, "deps")),
    extras: textsAt(base, "extras"),
    groups: textsAt(base, "dependency_groups"),
    commands: plain(
      listAt(base, "commands").map((words) =>
        textsAt(words)
          .filter((it) => !/^\{posargs|^--basetemp/.test(it))
          .map(quoteWord)
          .join(" "),
      ),
    ),
    variables: [],
  };
}

function fromIni(path: string, text: string): Tox {
  const section = text.slice(text.indexOf("[testenv]")).split(/\n(?=\[)/, 1)[0] ?? "";
  const entries = section
    .replaceAll("\\\n", " ")
    .replace(/^[ \t]*#.*\n/gm, "")
    .split(/\n(?=\w)/, 100);
  const lines = (key: RegExp): string[] =>
    (entries.find((it) => key.test(/^\w*/.exec(it)?.[0] ?? "")) ?? "")
      .replace(/^[^=]*=/, "")
      .split("\n", 100)
      .map((it) => it.slice(0, 500).replace(/ #.*/, "").trim())
      // A line such as `py39: mock` is for some environments only.
      .filter((it) => it && !/^[\w{}!,.-]+ ?:( |$)/.test(it));
  const names = (key: RegExp): string[] => lines(key).flatMap((it) => it.split(/[ ,]+/));

  return {
    path,
    deps: plain(lines(/^deps$/)),
    extras: names(/^extras$/),
    groups: names(/^dependency_groups$/),
    commands: plain(lines(/^commands$/)),
    variables: plain(lines(/^set_?env$/)).flatMap((line): [string, string][] => {
      const [, name, value = ""] = /^(\w+) ?= ?(.*)/.exec(line) ?? [];
      return name ? [[name, value]] : [];
    }),
  };
}

/** Fills in tox's common substitutions, and drops the lines that have others. */
function plain(lines: string[]): string[] {
  return lines
    .slice(0, 100)
    .map((line) =>
      line
        .slice(0, 500)
        .replace(/\{posargs(?::([^{}]*))?\}|\[\]/g, "$1")
        .replace(/\{(toxinidir|tox_root)\}/g, ".")
        .replace(/\{env_?python\}/g, "python")
        .replace(/\{env_?bin_?dir\}\//g, "")
        .replace(/ +/g, " ")
        .trim(),
    )
    .filter((line) => line && !/[{}]/.test(line));
}
