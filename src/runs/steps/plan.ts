import { skillCalled, unknownSkill } from "../../briefing/skills.ts";
import { settingsFor } from "../../config/schema.ts";
import { PermanentError } from "../../errors/errors.ts";
import type { Mirror } from "../../git/mirror.ts";
import { listComments } from "../../github/comments.ts";
import { getIssue } from "../../github/issues.ts";
import { inline } from "../../github/markdown.ts";
import { openBlockers } from "../../github/relations.ts";
import { plan as planRecord, type SkillSource } from "../../store/plan.ts";
import { planOf, type Run } from "../../store/run.ts";
import { type BaseBranch, readBaseBranch } from "../base-branch.ts";
import { callerOf } from "../caller.ts";
import { readOverrides } from "../intake/overrides.ts";
import { trustedComments, trustIn } from "../intake/trust.ts";
import type { Parts } from "../parts.ts";
import { noticeFor } from "../report/notices.ts";
import { findSkills, loadSkills } from "../skills.ts";
import { actOnAnswer } from "./answers.ts";
import { castSteps } from "./cast.ts";
import { beginRound } from "./rounds.ts";

/**
 * Each time that a run takes a slot: works out what its sandbox needs, from the base branch alone.
 * One that comes back from a wait or a review keeps its steps and their briefings.
 */
export async function plan(queued: Run, parts: Parts): Promise<void> {
  const { config, store, github } = parts;
  const settings = settingsFor(config(), queued.repo);
  const repo = github.repo(queued.repo);
  const comesBack = Boolean(queued.wait ?? queued.pr);
  const issue = await getIssue(repo, queued.issue);

  const blockedBy = comesBack ? [] : await openBlockers(repo, queued.issue, issue?.body ?? "");
  if (blockedBy.length > 0) {
    return store.db.transaction(() => {
      store.runs.update(queued.id, { phase: "queued", blockedBy });
      store.events.append(queued, { type: "run.blocked", payload: { blocked_by: blockedBy } });
    });
  }

  const overrides = await readOverrides(repo, issue, trustIn(repo, settings));
  const run = store.runs.update(queued.id, { overrides });
  const branch = await readBaseBranch(run.repo, parts);
  const own = { repo: run.repo, commit: branch.baseCommit };
  const skills = await findSkills(own, settings.skill_library, parts);
  dropUnknownSkills(run, skills, parts);
  if (!comesBack) return begin(run, branch, skills, parts);

  const fresh = planRecord.parse({ ...planOf(run), ...branch, skills });
  const back = store.runs.update(run.id, { plan: fresh });
  return back.wait ? actOnAnswer(back, back.wait, parts) : beginRound(back, parts);
}

async function begin(
  run: Run,
  branch: BaseBranch,
  skills: SkillSource[],
  parts: Parts,
): Promise<void> {
  const { config, store, github, mirrors, sandboxes } = parts;
  const repo = github.repo(run.repo);
  if (branch.base === run.branch)
    throw new PermanentError(`The run's branch is the base, "${branch.base}".`, "Change `branch`.");
  if (run.attempt > 1) await sandboxes.removeOwnedBy(run.id);

  // A retry often comes with a hint in a comment.
  const isTrusted = trustIn(repo, settingsFor(config(), run.repo));
  const comments =
    run.attempt > 1
      ? await trustedComments(await listComments(repo, run.issue), isTrusted)
      : run.text.comments;
  const text = { ...run.text, comments };

  const mirror = mirrors.of(run.repo);
  const cast = await castSteps({ ...run, text }, branch, skills, parts);
  // A run that was never planned has handed nothing in.
  const work = run.plan && (await mirror.work(run.id));
  const startCommit = await findStart(run, mirror, branch.baseCommit, work);
  const plan = planRecord.parse({ ...branch, ...cast, startCommit, skills });
  await checkSteps({ ...run, plan }, parts);

  store.runs.update(run.id, {
    text,
    plan,
    head: startCommit,
    stepCommit: startCommit,
    rewind: work !== undefined && work !== startCommit,
    // When only the push or the pull request failed, the agent need not be paid again.
    ...(run.cleared === startCommit
      ? { phase: "publishing", step: plan.steps.length - 1, parked: true }
      : { phase: "preparing", gate: undefined, description: undefined }),
  });
}

/** What would stop the last step is found before the first is paid for. */
async function checkSteps(run: Run, parts: Parts): Promise<void> {
  const { steps, skills } = planOf(run);
  for (const [at, step] of steps.entries()) {
    if (step.kind !== "agent") continue;

    const caller = callerOf({ ...run, step: at }, parts);
    const { agent, command } = caller.settings();
    if (agent !== "command") parts.gateway.modelFor(caller);
    else if (!command)
      throw new PermanentError(`The role "${step.role}" has no command to run.`, "Set `command`.");
    await loadSkills(step.skills, skills, parts);
  }
}

function dropUnknownSkills(run: Run, skills: SkillSource[], { store }: Parts): void {
  for (const item of store.runs.feedback.list(run.id, "pending")) {
    const name = item.kind === "message" && skillCalled(item.body);
    const problem = name && unknownSkill(name, skills);
    if (!problem) continue;
    // The skill is all that such a run was started for.
    if (run.trigger.kind === "comment" && run.turn === 0)
      throw new PermanentError(problem, "Add it, or call another in a new comment.");

    store.db.transaction(() => {
      store.runs.feedback.mark([item], "done");
      store.notices.add(noticeFor(run, `${run.id}:skill:${item.id}`, inline(problem, 1000)));
    });
  }
}

/** Goes on from work that is already there, so that a push never needs force. */
async function findStart(
  run: Run,
  mirror: Mirror,
  baseCommit: string,
  kept: string | undefined,
): Promise<string> {
  const pushed = await mirror.branch(run.branch);
  if (kept && (!pushed || (await mirror.contains(kept, pushed)))) return kept;
  return pushed && !(await mirror.contains(baseCommit, pushed)) ? pushed : baseCommit;
}
