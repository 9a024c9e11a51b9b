import * as z from "zod";
import { didYouMean } from "../config/suggest.ts";
import { YamlFile } from "../config/yaml-file.ts";
import { UsageError } from "../errors/errors.ts";
import { clip } from "../text/text.ts";
import { splitFrontMatter } from "./front-matter.ts";

const MAX_SKILL = 50_000;

/** Skills that were written for other tools have more keys. */
const frontMatter = z.object({ description: z.coerce.string().optional() });

export interface Skill {
  name: string;
  description: string;
  body: string;
}

export function readSkill(name: string, path: string, text: string): Skill {
  if (text.length > MAX_SKILL)
    throw new UsageError(`${path}: a skill may have ${MAX_SKILL} characters. Divide it.`);

  const { yaml, body } = splitFrontMatter(path, text);
  const { description = body.replace(/^#* *|\n.*/gs, "") } = new YamlFile(path, yaml).check(
    frontMatter,
  );
  return { name, description: clip(description.replace(/\s+/g, " ").trim(), 300), body };
}

/** As a SKILL.md, the form that agents look for. */
export function skillFile({ name, description, body }: Skill): string {
  return `---\nname: ${name}\ndescription: ${JSON.stringify(description)}\n---\n\n${body}\n`;
}

/** The skill that a message such as "/release 2.0" runs. "/src/a.ts is wrong" runs none. */
export function skillCalled(message: string): string | undefined {
  return /^\/([\w-]+)(?:\s|$)/.exec(message)?.[1]?.toLowerCase();
}

/** What to tell a person, if `name` is none of `skills`. */
export function unknownSkill(name: string, skills: { name: string }[]): string | undefined {
  const names = skills.map((skill) => skill.name);
  if (names.includes(name)) return undefined;

  const hint = names.length > 0 ? didYouMean(name, names) : "Add it to .github/issuedock/skills/.";
  return `There is no skill "${name}". ${hint}`;
}
