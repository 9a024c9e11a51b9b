// The mirror, and the guards that read it, for one run.

import { subjectLine } from "../../briefing/conventions.ts";
import { type Config, settingsFor } from "../../config/schema.ts";
import { readSigningKey } from "../../config/signing-key.ts";
import { applyFixes } from "../../gate/findings/apply.ts";
import { problemsWith, readFiles } from "../../gate/findings/edits.ts";
import { suggestionsFor } from "../../gate/findings/suggestions.ts";
import type { Gateway } from "../../gateway/gateway.ts";
import { withParents } from "../../git/commits.ts";
import type { Mirrors } from "../../git/mirrors.ts";
import type { GitHub } from "../../github/github.ts";
import { activeWorkOf, planOf, type Run } from "../../store/run.ts";
import type { Masker } from "../../vault/mask.ts";
import type { Vault } from "../../vault/vault.ts";
import type { Git, Guards } from "../effects/ports.ts";
import { conflictMarkers } from "../guards/diffs.ts";
import { asOwnCommits } from "../guards/own-commits.ts";
import { guardPush } from "../guards/push.ts";
import { breachOf } from "../guards/role-limits.ts";
import { vaultMasker } from "../guards/vault-values.ts";
import { pathsChangedSince } from "./external-pull.ts";

export interface GitParts {
  config(): Config;
  mirrors: Mirrors;
  github: GitHub;
}

export function gitFor(run: Run, signal: AbortSignal, { config, mirrors, github }: GitParts): Git {
  const mirror = mirrors.of(run.repo);
  const remote = () => github.repo(run.repo).remote(planOf(run).cloneUrl);

  return {
    fetch: () => mirror.update(remote()),
    branch: (name) => mirror.branch(name),
    contains: (commit, ancestor) => mirror.contains(commit, ancestor),
    mergeBase: (one, other) => mirror.mergeBase(one, other),
    changes: (base, head) => mirror.changes(base, head),
    countCommits: async (base, head) =>
      Number(await mirror.git("rev-list", "--count", `${base}..${head}`)),
    handedIn: () => mirror.work(run.id),
    setHandedIn: (commit) => mirror.setWork(run.id, commit),
    withParents: (commit, parents) => withParents(mirror, commit, parents),
    asOwnCommits(head, { mustContain, merge, branchTip }, plan = planOf(run)) {
      const { baseCommit, conventions } = plan;
      const others = [...mustContain, merge?.commit ?? [], branchTip ?? []].flat();
      const key = readSigningKey(settingsFor(config(), run.repo).commit.signing_key ?? "");
      const { owner } = github.repo(run.repo).params;

      return asOwnCommits(
        mirror,
        { head, baseCommit, others },
        { ...conventions, issue: run.issue, owner, key },
      );
    },
    fetchFromFork: (commit, { cloneUrl }) =>
      mirror.fetchForkCommit(github.repo(run.repo).remote(cloneUrl), run.id, commit),
    hasNewsSince: async (since, head, { baseCommit }) =>
      (await pathsChangedSince(mirror, { base: baseCommit, head }, since))?.length !== 0,
    applyFixes: (start, findings, { conventions }) =>
      applyFixes(mirror, start, findings, ({ title }) =>
        conventions?.type ? subjectLine(title, { ...conventions, type: "fix" }) : `Fix: ${title}`,
      ),
    suggestions: (head, changed) =>
      suggestionsFor(mirror, { base: planOf(run).baseCommit, head }, changed),

    push: (commit, expected) =>
      mirror.push(remote(), { commit, branch: run.branch, expected }, signal),
  };
}

export interface GuardParts {
  config(): Config;
  mirrors: Mirrors;
  gateway: Pick<Gateway, "maskGrantsOf">;
  masker: Masker;
  vault: Vault;
}

export function guardsFor(
  run: Run,
  { config, mirrors, gateway, masker, vault }: GuardParts,
): Guards {
  const mirror = mirrors.of(run.repo);

  return {
    roleBreach: (work, head) => breachOf(mirror, planOf(run), work, head),
    conflictMarkers: ({ stepStart }, merged, head) =>
      conflictMarkers(mirror, [stepStart, merged], head),

    problemsWith: async (claims, head) =>
      problemsWith(claims, await readFiles(mirror, head, claims)),

    async beforePush(head) {
      gateway.maskGrantsOf(run.id);
      // A fork's commits are on no branch here, and must not be taken for the agent's.
      const offeredOn = planOf(run).offersBecause && activeWorkOf(run)?.branchTip;
      const push = offeredOn
        ? { head, baseCommit: offeredOn }
        : { head, baseCommit: planOf(run).baseCommit, tip: await mirror.branch(run.branch) };
      const { protected_paths } = settingsFor(config(), run.repo);
      return guardPush(mirror, push, {
        protectedPaths: protected_paths,
        known: [masker, vaultMasker(vault)],
        rules: offeredOn ? [] : planOf(run).conventions?.rules,
      });
    },
  };
}
