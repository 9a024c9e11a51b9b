// Which roles a run goes through, and what each of them is told.
import { defaultTemplate, renderBriefing } from "../../briefing/briefing.ts";
import { builtInRoles, overlay, pipelineOf, readRoleFile } from "../../briefing/roles.ts";
import { unknownSkill } from "../../briefing/skills.ts";
import type { Roles } from "../../config/roles.ts";
import { settingsFor } from "../../config/schema.ts";
import { PermanentError } from "../../errors/errors.ts";
import type { Plan, SkillSource, Step } from "../../store/plan.ts";
import type { Run } from "../../store/run.ts";
import { keepAttachments } from "../attachments.ts";
import type { BaseBranch } from "../base-branch.ts";
import type { Parts } from "../parts.ts";

const TEMPLATE_FILE = ".github/issuedock/briefing.md";
const ROLES_FOLDER = ".github/issuedock/roles/";

export async function castSteps(
  run: Run,
  branch: BaseBranch,
  skills: SkillSource[],
  parts: Parts,
): Promise<Pick<Plan, "steps" | "sendBacks">> {
  const { read, memoryFile } = branch;
  const settings = settingsFor(parts.config(), run.repo);
  const layers = [settings, branch.roles, ...(await readRoleFiles(run, branch, parts))];
  const all = layers.reduce(overlay, builtInRoles());
  const { steps, sendBacks } = pipelineOf(run.role, all);

  const ownTemplate = await read(TEMPLATE_FILE);
  const template = ownTemplate ? { name: TEMPLATE_FILE, text: ownTemplate } : defaultTemplate();
  const images = await keepAttachments(run, branch.webUrl, parts);
  const facts = {
    ...run,
    ...branch,
    settings,
    roles: all.roles,
    instructions: await readInstructions(read),
    memory: await read(memoryFile),
  };

  const cast = steps.map((step): Step => {
    if (typeof step === "string") return { kind: step, role: step };

    const { name, role } = step;
    const [missing] = (role.skills ?? []).flatMap((skill) => unknownSkill(skill, skills) ?? []);
    if (missing) throw new PermanentError(missing, `Correct \`roles.${name}.skills\`.`);

    const changes = role.changes?.map((glob) => glob.replace("{MEMORY_FILE}", () => memoryFile));
    return {
      kind: "agent",
      role: name,
      briefing: renderBriefing(template, { ...facts, role: name }) + images,
      agent: role.agent,
      command: role.command,
      model: role.model,
      budgetUsd: role.budget_usd,
      changes: changes?.includes("**") ? undefined : changes,
      maxLines: role.max_lines,
      output: role.output,
      posts: role.posts ?? false,
      skills: role.skills ?? [],
    };
  });
  return { steps: cast, sendBacks };
}

async function readRoleFiles(
  run: Run,
  { read, baseCommit }: BaseBranch,
  { mirrors }: Parts,
): Promise<Roles[]> {
  const paths = await mirrors.of(run.repo).list(baseCommit, ROLES_FOLDER);
  return Promise.all(
    paths
      .filter((path) => /(?<!\/readme)\.md$/i.test(path))
      .map(async (path) => readRoleFile(path, (await read(path)) ?? "")),
  );
}

async function readInstructions(read: BaseBranch["read"]): Promise<string | undefined> {
  const text = (await read("AGENTS.md")) ?? (await read("CLAUDE.md"));
  // One is often a symbolic link to the other, which git keeps as the bare path.
  const target = /^@?(?:\.\/)?([\w./-]+\.md)\s*$/.exec(text ?? "")?.[1];
  return (target && (await read(target))) ?? text;
}
