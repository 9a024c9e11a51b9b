// The mirror, and the guards that read it, for one run.
import { type Config, settingsFor } from "../../config/schema.ts";
import { readSigningKey } from "../../config/signing-key.ts";
import type { Gateway } from "../../gateway/gateway.ts";
import { withParents } from "../../git/commits.ts";
import type { Mirrors } from "../../git/mirror.ts";
import type { GitHub } from "../../github/github.ts";
import { planOf, type Run } from "../../store/run.ts";
import type { Masker } from "../../vault/mask.ts";
import type { Vault } from "../../vault/vault.ts";
import type { Git, Guards } from "../effects/ports.ts";
import { conflictMarkers } from "../guards/diffs.ts";
import { asOwnCommits } from "../guards/own-commits.ts";
import { guardPush } from "../guards/push.ts";
import { breachOf } from "../guards/role-limits.ts";
import { vaultMasker } from "../guards/vault-values.ts";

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

    async beforePush(head) {
      gateway.maskGrantsOf(run.id);
      const push = {
        head,
        baseCommit: planOf(run).baseCommit,
        tip: await mirror.branch(run.branch),
      };
      const { protected_paths } = settingsFor(config(), run.repo);
      return guardPush(mirror, push, {
        protectedPaths: protected_paths,
        known: [masker, vaultMasker(vault)],
        rules: planOf(run).conventions?.rules,
      });
    },
  };
}
