// Works out what a run's sandbox needs, from the base branch alone.

import { DEFAULT_MEMORY_FILE } from "../../briefing/briefing.ts";
import { settingsFor } from "../../config/schema.ts";
import { PermanentError } from "../../errors/errors.ts";
import { alreadyRedText } from "../../gate/text/for-agent.ts";
import { askAboutSetupHosts } from "../../gateway/egress/host-questions.ts";
import { clisOf, DESCRIPTORS } from "../../protocol/agents.ts";
import { guessEnvironment, type ProvisionParts, provision } from "../../provisioning/provision.ts";
import type { Plan } from "../../store/plan.ts";
import type { EnvironmentProblem } from "../../store/proofs.ts";
import type { Run } from "../../store/run.ts";
import { callerOf, settingsOf } from "../caller.ts";
import type { Planner } from "../effects/ports.ts";
import { type BaseBranch, type BaseBranchParts, readBaseBranch } from "./base-branch.ts";
import { findDestination } from "./destination.ts";
import { findExternalDestination } from "./external-destination.ts";
import { takeHeadStart } from "./head-start.ts";
import { briefSteps, resolvePipeline, serverRoleProblems } from "./pipeline.ts";
import { requesterFor } from "./sandbox.ts";
import { findSkills, loadSkills } from "./skills.ts";

export type PlannerParts = BaseBranchParts & Omit<ProvisionParts, keyof BaseBranchParts>;

const ASK_AN_AGENT = "Or label an issue `agent:setup`, and an agent writes these settings.";

export function plannerFor(stored: Run, signal: AbortSignal, parts: PlannerParts): Planner {
  return {
    async plan({ overrides, text, labels, base, earlier }) {
      const run = { ...stored, overrides, text };
      const settings = settingsFor(parts.config(), run.repo);

      const headStart = earlier || base ? undefined : takeHeadStart(run, parts);
      const branch = (await headStart?.base) ?? (await readBaseBranch(run.repo, parts, base));
      const { webUrl, cloneUrl, baseCommit, own } = branch;
      const memoryFile = own.memory_file ?? settings.memory_file ?? DEFAULT_MEMORY_FILE;
      const skills = await findSkills(
        { repo: run.repo, commit: baseCommit },
        settings.skill_library,
        parts,
      );

      // What would stop the last step is found before anything is built or paid for.
      const pipeline = earlier
        ? undefined
        : await resolvePipeline(run, { ...branch, memoryFile, skills }, parts);
      const { steps, sendBacks, rounds } = pipeline ?? (earlier as Plan);
      const agents = steps.flatMap((it) => (it.kind === "agent" ? settingsOf(run, it, parts) : []));
      const clis = clisOf(agents);
      parts.sandboxes.runtime.useClis(clis);
      if (pipeline) await checkSteps(run, { steps, skills }, parts);
      if (pipeline) await warnOfServerRoles(run, branch, parts);
      const isUnderWay = earlier !== undefined;
      const find = run.externalPull ? findExternalDestination : findDestination;
      const destination = await find(run, branch, { steps, labels, isUnderWay, headStart }, parts);

      const provisioned = await environmentFor(run, branch, steps, signal, parts);
      if ("itemKey" in provisioned) return provisioned;

      const found = {
        ...{
          webUrl,
          cloneUrl,
          base: branch.base,
          baseCommit,
          memoryFile,
          skills,
          sendBacks,
          rounds,
        },
        ...provisioned,
        conventions: destination.conventions,
        offersBecause: destination.offersBecause,
        clis,
        defaultAgent: { agent: settings.agent, command: settings.command },
        bench: (own.bench ?? settings.bench) || undefined,
      };
      const placed = { ...run, branch: destination.branch };
      const briefed = pipeline ? await briefSteps(placed, branch, found, pipeline, parts) : steps;
      return { plan: { ...found, steps: briefed }, branch: destination.branch };
    },
  };
}

async function environmentFor(
  run: Run,
  { subject, baseCommit }: BaseBranch,
  steps: Plan["steps"],
  signal: AbortSignal,
  parts: PlannerParts,
): Promise<Pick<Plan, "environment" | "alreadyRed"> | { itemKey: string }> {
  // The proof runs the base branch alone and serves every run, so it has the secrets that they have.
  const requester = requesterFor({ ...run, externalPull: undefined }, signal, parts);

  // This run is to find out how to set the repository up, so it gets the tools and no commands.
  if (steps.some((step) => step.kind === "agent" && step.writesSettings)) {
    const guess = await guessEnvironment(subject, requester, parts);
    return {
      environment: { ...guess, environment: { ...guess.environment, setup: [], verify: [] } },
    };
  }

  for (;;) {
    const startedAt = Date.now();
    const provisioned = await provision(
      { ...subject, again: run.sandbox.hasFailedSetup },
      requester,
      parts,
    );

    if (provisioned.state === "ready") {
      const isStrict = settingsFor(parts.config(), run.repo).gate === "strict";
      const alreadyRed = alreadyRedText(provisioned.alreadyRed, baseCommit, isStrict);
      return { environment: provisioned.built, alreadyRed };
    }
    if (provisioned.state === "unusable") throw unusable(provisioned.problem);

    const asked = askAboutSetupHosts({ hosts: provisioned.hosts, startedAt }, run, parts.store);
    if (asked.verdict === "wait") return { itemKey: parts.store.inbox.keyOf(asked.item) };
    if (asked.verdict === "refused") throw unusable({ ...provisioned.problem, ...asked });
  }
}

function unusable({ reason, advice, detail }: EnvironmentProblem): PermanentError {
  return new PermanentError(reason, `${advice} ${ASK_AN_AGENT}`, detail);
}

async function checkSteps(
  run: Run,
  { steps, skills }: Pick<Plan, "steps" | "skills">,
  parts: PlannerParts,
): Promise<void> {
  for (const step of steps.filter((it) => it.kind === "agent")) {
    const settings = settingsOf(run, step, parts);

    if (DESCRIPTORS[settings.agent].runsCommand && !settings.command)
      throw new PermanentError(`The role "${step.role}" has no command to run.`, "Set `command`.");

    parts.gateway.agentFor({
      ...callerOf(run, "agent", parts),
      role: step.role,
      settings: () => settings,
    });
    await loadSkills(step.skills, skills, parts.mirrors);
  }
}

/** The role may be another repository's own, so the run goes on. */
async function warnOfServerRoles(run: Run, branch: BaseBranch, parts: PlannerParts): Promise<void> {
  for (const detail of await serverRoleProblems(run.repo, async () => branch, parts)) {
    const title = `An MCP server is for a role that ${run.repo} does not have`;
    const key = `server-role:${run.repo}:${detail}`;
    parts.store.inbox.add(run, { key, kind: "notification", title, detail });
  }
}
