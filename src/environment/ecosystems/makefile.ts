// Reads as much of a Makefile as tells what its targets do.

export interface Makefile {
  defaultTarget?: string;
  rules: Map<string, Rule>;
}

export interface Rule {
  prerequisites: string[];
  /** Shell commands, with make's variables filled in where they are plain text. */
  recipe: string[];
}

export const MAX_TARGETS = 30;
const MAX_LINES = 5000;
const MAX_LINE_LENGTH = 2000;

export function parseMakefile(text: string): Makefile {
  const lines = text
    .replaceAll("\\\n", " ")
    .split("\n", MAX_LINES)
    .map((it) => it.slice(0, MAX_LINE_LENGTH));
  const variables = new Map([
    ["MAKE", "make"],
    ["CC", "cc"],
    ["CXX", "c++"],
  ]);
  const fill = (line: string): string =>
    line
      .replace(/(?<!\$)\$[({](\w+)[)}]/g, (_, name: string) => variables.get(name) ?? "")
      .slice(0, MAX_LINE_LENGTH);

  for (const line of lines) {
    const [, name, value = ""] = /^(?:export )?(\w+)\s*(?:[?:]?=)(.*)/.exec(line) ?? [];
    if (name && !variables.has(name)) variables.set(name, fill(value).trim().slice(0, 200));
  }

  const rules = new Map<string, Rule>();
  let current: Rule[] = [];
  for (const line of lines) {
    if (line.startsWith("\t")) {
      const command = fill(line)
        .replace(/^[\s@+-]+/, "")
        .replaceAll("$$", "$");
      for (const rule of current) rule.recipe.push(command);
      continue;
    }
    const [, targets, needed = ""] =
      /^([^\s#:=][^#:=]*)::?(?![:=])([^#;=]*)(?:$|[#;])/.exec(fill(line)) ?? [];
    if (!targets) continue;

    current = targets
      .trim()
      .split(/\s+/, 20)
      .map((name) => {
        const rule = rules.get(name) ?? { prerequisites: [], recipe: [] };
        rule.prerequisites.push(...needed.split(/\s+/, 50).filter(Boolean));
        rules.set(name, rule);
        return rule;
      });
  }

  const goal = /^\.DEFAULT_GOAL *:?= *(\S+)/m.exec(text)?.[1];
  return { rules, defaultTarget: goal ?? [...rules.keys()].find((name) => !/^\.|%/.test(name)) };
}

/** The commands of a target and of all that it depends on. */
export function recipesOf({ rules }: Makefile, target: string): string {
  const targets = new Set([target]);
  for (const name of targets) {
    for (const needed of rules.get(name)?.prerequisites ?? []) {
      if (targets.size < MAX_TARGETS && rules.has(needed)) targets.add(needed);
    }
  }
  return [...targets]
    .reverse()
    .flatMap((name) => rules.get(name)?.recipe ?? [])
    .join("\n");
}
