import { packageFile } from "../config/package-files.ts";
import { PLAIN_STEPS, type Role, type Roles, role, roleFile, roleName } from "../config/roles.ts";
import { didYouMean } from "../config/suggest.ts";
import { YamlFile } from "../config/yaml-file.ts";
import { PermanentError, UsageError } from "../errors/errors.ts";
import { readTextFile } from "../text/text.ts";
import { splitFrontMatter } from "./front-matter.ts";

export const DEFAULT_ROLE = "ralph";
export const ASSISTANT_ROLE = "pr-assistant";
export const REVIEWER_ROLE = "reviewer";

export function builtInRoles(): Roles {
  const name = "templates/roles.yaml";
  return new YamlFile(name, readTextFile(packageFile(name))).check(roleFile);
}

/** `upper` over `lower`, key by key. A budget can only go down. */
export function overlay(lower: Roles, upper: Roles): Roles {
  const roles = { ...lower.roles };
  for (const [name, own] of Object.entries(upper.roles)) {
    const below = find(roles, name);
    const budgets = [below?.budget_usd, own.budget_usd].filter((usd) => usd !== undefined);
    roles[name] = {
      ...below,
      ...own,
      ...(budgets.length > 0 && { budget_usd: Math.min(...budgets) }),
    };
  }
  return { roles, pipelines: { ...lower.pipelines, ...upper.pipelines } };
}

/** A role as a Markdown file: its keys in the front matter, and its briefing below. */
export function readRoleFile(path: string, text: string): Roles {
  const name = roleName.safeParse(path.replace(/^.*\/|\.md$/gi, "").toLowerCase());
  if (!name.success) throw new UsageError(`${path}: ${name.error.issues[0]?.message}.`);

  const { yaml, body } = splitFrontMatter(path, text);
  const keys = new YamlFile(path, yaml).check(role);
  return { roles: { [name.data]: { ...keys, ...(body && { briefing: body }) } }, pipelines: {} };
}

export interface Pipeline {
  steps: ({ name: string; role: Role } | (typeof PLAIN_STEPS)[number])[];
  sendBacks: number;
  rounds: Roles["pipelines"][string]["rounds"];
}

/** The pipeline of this name. A role alone is a pipeline of one step. */
export function pipelineOf(name: string, { roles, pipelines }: Roles): Pipeline {
  const pipeline = find(pipelines, name);
  if (!pipeline) {
    const alone = find(roles, name);
    if (alone) return { steps: [{ name, role: alone }], sendBacks: 0, rounds: "all-steps" };
    const hint = didYouMean(name, Object.keys({ ...roles, ...pipelines }));
    throw new PermanentError(`There is no role "${name}". ${hint}`, "Change the label.");
  }

  const wrong = (problem: string): PermanentError =>
    new PermanentError(`The pipeline "${name}" ${problem}`, "Correct its steps.");
  const steps = pipeline.steps.map((step, at) => {
    const plain = PLAIN_STEPS.find((it) => it === step);
    if (plain && at === 0) throw wrong(`begins with "${step}". Its first step must be a role.`);
    if (plain) return plain;

    const found = find(roles, step);
    if (found) return { name: step, role: found };
    const hint = didYouMean(step, [...Object.keys(roles), ...PLAIN_STEPS]);
    throw wrong(`has an unknown step, "${step}". ${hint}`);
  });
  return { steps, sendBacks: pipeline.send_backs, rounds: pipeline.rounds };
}

/** Going by the config alone. A role that only a repository's own files define is not known here. */
export function isKnownToPush(name: string, configured: Roles): boolean {
  const { roles, pipelines } = overlay(builtInRoles(), configured);
  return (find(pipelines, name)?.steps ?? [name]).some((step) => {
    const found = find(roles, step);
    return found !== undefined && found.changes?.length !== 0;
  });
}

/** A person's pull request has one role that answers and changes, and one that reviews. */
export function externalPullPipeline({ roles }: Roles): Pipeline {
  const assistant = { ...roles[ASSISTANT_ROLE], output: undefined, posts: false };
  const reviewer = { ...roles[REVIEWER_ROLE], output: "review", posts: false } as const;
  return {
    steps: [
      { name: ASSISTANT_ROLE, role: assistant },
      { name: REVIEWER_ROLE, role: { ...reviewer, changes: [] } },
    ],
    sendBacks: 0,
    rounds: "author-only",
  };
}

/** Names come from labels, and "constructor" is one. */
function find<T>(record: Record<string, T>, name: string): T | undefined {
  return Object.hasOwn(record, name) ? record[name] : undefined;
}
