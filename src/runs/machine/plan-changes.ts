// What a new plan makes stale: the config or the base branch may have changed while a run waited.
import { DESCRIPTORS } from "../../protocol/agents.ts";
import type { Plan } from "../../store/plan.ts";
import type { Work } from "../../store/work.ts";

/** Work that passed the old steps or checks has yet to pass new ones. */
export function underNewPlan(work: Work, old: Plan | undefined, plan: Plan): Work {
  const steps = (it: Plan | undefined) => it && `${it.rounds} ${it.steps.map(({ role }) => role)}`;
  const checks = (it: Plan | undefined) =>
    it?.environment.environment.verify.map(({ folder, run }) => `${folder} ${run}`).join("\n");

  return {
    ...work,
    isPublishable: work.isPublishable && steps(old) === steps(plan),
    gate: checks(old) === checks(plan) ? work.gate : undefined,
  };
}

/** A parked sandbox keeps its image and services, which the base branch or the config may have outgrown. */
export function needsOtherSandbox(old: Plan, plan: Plan): boolean {
  // Before they were recorded, every image had the same ones.
  const { clis = DESCRIPTORS.command.clis } = old;
  if (plan.clis?.some((cli) => !clis.includes(cli))) return true;

  // A plan from before environments were recorded lists no versions, and its sandbox is kept.
  const had = old.environment.versions;
  if (Object.keys(had).length === 0) return false;
  return Object.entries(plan.environment.versions).some(([name, version]) => had[name] !== version);
}
