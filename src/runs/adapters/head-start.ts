// Reads what planning needs of a repository while the label that will start the run is checked.
import { LRUCache } from "lru-cache";
import { settingsFor } from "../../config/schema.ts";
import { branchName } from "../names.ts";
import { type BaseBranch, type BaseBranchParts, readBaseBranch } from "./base-branch.ts";
import { checkWriteAccess, type Restrictions, restrictionsOn } from "./obstacles.ts";

/** A run that starts later than this, as after a wait for a slot, reads for itself. */
const FRESH_MS = 3000;

/** What could not be read is absent, so that planning meets the error itself. */
export interface HeadStart {
  base: Promise<BaseBranch | undefined>;
  /** On the run's usual branch, as found while the repository had these branches. */
  restrictions?: Promise<{ branch: string; branches: string[]; found: Restrictions } | undefined>;
}

const begun = new LRUCache<string, HeadStart>({ max: 100, ttl: FRESH_MS });

interface Subject {
  repo: string;
  issue: number;
}

export function beginHeadStart(subject: Subject, pushes: boolean, parts: BaseBranchParts): void {
  const repo = parts.github.repo(subject.repo);
  const mirror = parts.mirrors.of(subject.repo);
  // A first fetch takes far longer than the rest.
  if (!mirror.exists()) return;

  const base = readBaseBranch(subject.repo, parts).catch(() => undefined);
  const readRestrictions = async (): NonNullable<HeadStart["restrictions"]> => {
    const branch = branchName(settingsFor(parts.config(), repo.name).branch, subject.issue);
    const branches = await mirror.branches();
    const [found] = await Promise.all([
      restrictionsOn(repo, branch, branches),
      base.then((it) => it && checkWriteAccess(repo, mirror, it.cloneUrl)),
    ]);
    return { branch, branches, found };
  };
  const restrictions = pushes ? readRestrictions().catch(() => undefined) : undefined;
  begun.set(keyOf(subject, parts), { base, restrictions });
}

/** It serves once. */
export function takeHeadStart(subject: Subject, parts: BaseBranchParts): HeadStart | undefined {
  const key = keyOf(subject, parts);
  const headStart = begun.get(key);
  begun.delete(key);
  return headStart;
}

function keyOf({ repo, issue }: Subject, { mirrors }: BaseBranchParts): string {
  return `${mirrors.of(repo).dir}#${issue}`;
}
