// Images that hold what package managers and compilers cached while they worked on the base branch.
import type { Cache } from "../protocol/jobs.ts";
import type { SnapshotId, Snapshots } from "../sandbox/runtime.ts";
import { digest } from "./digest.ts";
import type { SetupPlan, SetupSubject } from "./setup-plan.ts";

export interface KeptImages {
  /** The install. */
  snapshot?: string;
  /** The install, and what the checks then added to the caches. */
  snapshotWithCaches?: string;
  /** No install, and all of the caches. */
  caches?: string;
}

export function imageIds(
  { repo, built, settings }: SetupSubject,
  { installKey }: SetupPlan,
): Record<keyof KeptImages, SnapshotId> {
  const { variables, setup } = built.environment;
  const environment = [repo, built.image, variables, setup.map(({ run }) => run), settings.egress];
  // The project's dependencies drift away from what was cached.
  const month = new Date().toISOString().slice(0, 7);
  return {
    snapshot: { repo, key: installKey },
    snapshotWithCaches: { repo, key: `${installKey}-c`, kind: "install-and-caches" },
    caches: { repo, key: digest([environment, month]), kind: "caches" },
  };
}

export async function findKeptImages(
  subject: SetupSubject,
  plan: SetupPlan,
  snapshots: Snapshots,
): Promise<KeptImages> {
  const ids = imageIds(subject, plan);
  const [snapshot, snapshotWithCaches, caches] = await Promise.all(
    [ids.snapshot, ids.snapshotWithCaches, ids.caches].map((id) => snapshots.find(id)),
  );
  return { snapshot, snapshotWithCaches, caches };
}

export interface CacheSource {
  sandbox: string;
  /** Prepares the sandbox's caches for copying, and lists them. */
  findCaches(): Promise<Cache[]>;
  hasRunChecks: boolean;
  /** Nobody is waiting, so it also keeps what only a change to the dependencies will use. */
  isAhead: boolean;
}

/** Makes the images that are missing, from a sandbox that has worked on the base branch alone. */
export async function keepCaches(
  { sandbox, findCaches, hasRunChecks, isAhead }: CacheSource,
  subject: SetupSubject,
  plan: SetupPlan,
  snapshots: Snapshots,
): Promise<void> {
  const ids = imageIds(subject, plan);
  const kept = await findKeptImages(subject, plan, snapshots);
  const shared = plan.portable ? kept.snapshot : undefined;
  const installsAgain = !shared || plan.build.some(({ purpose }) => purpose === "install");
  const wantsCaches = !kept.caches && (installsAgain || isAhead);
  const wantsBoth = shared && !kept.snapshotWithCaches && hasRunChecks;
  if (!wantsCaches && !wantsBoth) return;

  const found = await findCaches();
  const save = async (some: Cache[], onto: string, id: SnapshotId): Promise<void> => {
    const paths = some.map(({ path }) => path);
    if (paths.length > 0) await snapshots.saveFolders({ sandbox, paths, onto }, id);
  };
  const added = found.filter((it) => it.isFilledByChecks);
  if (wantsBoth) await save(added, shared, ids.snapshotWithCaches);
  if (wantsCaches) await save(found, subject.built.image, ids.caches);
}
