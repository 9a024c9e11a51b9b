// Which roles a run goes through, and what each of them is told.

import { asScript } from "../../briefing/as-script.ts";
import { defaultTemplate, renderBriefing } from "../../briefing/briefing.ts";
import { instructionsAt } from "../../briefing/instructions.ts";
import {
  builtInRoles,
  externalPullPipeline,
  overlay,
  pipelineOf,
  readRoleFile,
} from "../../briefing/roles.ts";
import { unknownSkill } from "../../briefing/skills.ts";
import type { Roles } from "../../config/roles.ts";
import { settingsFor } from "../../config/schema.ts";
import { PermanentError } from "../../errors/errors.ts";
import { unknownServerRoles } from "../../gateway/mcp/servers.ts";
import type { Plan, Step } from "../../store/plan.ts";
import type { Run } from "../../store/run.ts";
import { settingsOf } from "../caller.ts";
import { keepAttachments } from "./attachments.ts";
import type { BaseBranch, BaseBranchParts } from "./base-branch.ts";

const TEMPLATES_FOLDER = ".github/issuedock/";
const ROLES_FOLDER = ".github/issuedock/roles/";
const SETUP_ROLE = "setup";

/** Its steps have no briefings yet, because those tell of the environment. */
export interface Pipeline extends Pick<Plan, "steps" | "sendBacks" | "rounds"> {
  roles: Roles["roles"];
}

async function roleLayers(
  repo: string,
  branch: BaseBranch,
  { config, mirrors }: Pick<BaseBranchParts, "config" | "mirrors">,
): Promise<Roles[]> {
  const paths = await mirrors.of(repo).list(branch.baseCommit, ROLES_FOLDER);
  const files = paths
    .filter((path) => /(?<!\/readme)\.md$/i.test(path))
    .map(async (path) => readRoleFile(path, (await branch.read(path)) ?? ""));
  return [settingsFor(config(), repo), branch.own, ...(await Promise.all(files))];
}

export function namesOf({ roles, pipelines }: Roles): string[] {
  return Object.keys({ ...roles, ...pipelines });
}

/** Of the roles and pipelines that the config and the repository add. */
export async function roleNames(
  repo: string,
  branch: BaseBranch,
  parts: Pick<BaseBranchParts, "config" | "mirrors">,
): Promise<string[]> {
  return (await roleLayers(repo, branch, parts)).flatMap(namesOf);
}

/** What is wrong with the `roles` of the repository's MCP servers. */
export async function serverRoleProblems(
  repo: string,
  branch: () => Promise<BaseBranch>,
  parts: Pick<BaseBranchParts, "config" | "mirrors">,
): Promise<string[]> {
  const settings = settingsFor(parts.config(), repo);
  const among = (layers: Roles[]): string[] => {
    const { roles } = layers.reduce(overlay, builtInRoles());
    return unknownServerRoles(settings, Object.keys(roles), parts.config());
  };

  return among([settings]).length > 0 ? among(await roleLayers(repo, await branch(), parts)) : [];
}

export async function resolvePipeline(
  run: Run,
  branch: BaseBranch & Pick<Plan, "memoryFile" | "skills">,
  parts: Pick<BaseBranchParts, "config" | "mirrors">,
): Promise<Pipeline> {
  const layers = await roleLayers(run.repo, branch, parts);

  // A role of this name that people have written themselves takes nothing from the built-in one.
  const builtIn = builtInRoles();
  const isOwnSetup = layers.some(({ roles }) => roles[SETUP_ROLE]?.briefing);
  if (isOwnSetup) delete builtIn.roles[SETUP_ROLE];

  const all = layers.reduce(overlay, builtIn);
  const { steps, sendBacks, rounds } = run.externalPull
    ? externalPullPipeline(all)
    : pipelineOf(run.role, all);

  const resolved = steps.map((step): Step => {
    if (typeof step === "string") return { kind: step, role: step };

    const { name, role } = step;
    const [missing] = (role.skills ?? []).flatMap(
      (skill) => unknownSkill(skill, branch.skills) ?? [],
    );
    if (missing) throw new PermanentError(missing, `Correct \`roles.${name}.skills\`.`);

    const changes = role.changes?.map((glob) =>
      glob.replace("{MEMORY_FILE}", () => branch.memoryFile),
    );
    return {
      kind: "agent",
      role: name,
      briefing: "",
      agent: role.agent,
      command: role.command,
      model: role.model,
      budgetUsd: role.budget_usd,
      changes: changes?.includes("**") ? undefined : changes,
      maxLines: role.max_lines,
      output: role.output,
      posts: role.posts ?? false,
      skills: role.skills ?? [],
      writesSettings: (name === SETUP_ROLE && !isOwnSetup) || undefined,
    };
  });
  return { steps: resolved, sendBacks, rounds, roles: all.roles };
}

export async function briefSteps(
  run: Run,
  { read, webUrl, base, baseCommit }: BaseBranch,
  { memoryFile, environment }: Pick<Plan, "memoryFile" | "environment">,
  { steps, roles }: Pipeline,
  parts: BaseBranchParts,
): Promise<Step[]> {
  const name = run.externalPull ? "pull-request.md" : "briefing.md";
  const ownTemplate = await read(TEMPLATES_FOLDER + name);
  const template = ownTemplate
    ? { name: TEMPLATES_FOLDER + name, text: ownTemplate }
    : defaultTemplate(name);
  const images = await keepAttachments(run, webUrl, parts);

  const facts = {
    ...run,
    ...{ base, roles, memoryFile },
    settings: settingsOf(run, undefined, parts),
    registryHosts: environment.registries.hosts,
    verify: asScript(environment.environment.verify),
    instructions: await instructionsAt(parts.mirrors.of(run.repo), baseCommit),
    memory: await read(memoryFile),
  };
  return steps.map((step) =>
    step.kind === "agent"
      ? { ...step, briefing: renderBriefing(template, { ...facts, role: step.role }) + images }
      : step,
  );
}
