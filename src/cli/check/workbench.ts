// A store, a mirror and sandboxes of its own, so that `check` works beside a serving orchestrator.
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { SlotPool } from "../../concurrency/slot-pool.ts";
import { readRepoName } from "../../config/repo-name.ts";
import { settingsFor } from "../../config/schema.ts";
import { UsageError } from "../../errors/errors.ts";
import type { Caller } from "../../gateway/caller.ts";
import { matchRules, targetOf } from "../../gateway/egress/rules.ts";
import { Gateway } from "../../gateway/gateway.ts";
import { mirrorSubmodules } from "../../gateway/submodules.ts";
import { Mirror } from "../../git/mirror.ts";
import { Mirrors } from "../../git/mirrors.ts";
import { GitHub } from "../../github/github.ts";
import { createLogin } from "../../github/login.ts";
import { getRepository } from "../../github/repository.ts";
import { Sandboxes } from "../../jobs/sandboxes.ts";
import { digest } from "../../provisioning/digest.ts";
import type { ProvisionParts } from "../../provisioning/provision.ts";
import type { Requester } from "../../provisioning/requester.ts";
import { createRuntime } from "../../sandbox/create-runtime.ts";
import type { Progress } from "../../sandbox/runtime.ts";
import { cacheDir } from "../../sandbox/tools.ts";
import { isLocked, lockDataDir } from "../../store/lock.ts";
import { openStore } from "../../store/store.ts";
import { createLogger } from "../log.ts";
import { Project } from "../project.ts";
import { borrowClone, findClone, type LocalClone, originOf } from "./local-clone.ts";

export interface Workbench {
  /** What a person would call the target. */
  title: string;
  /** The commit that is checked out, or the tip of the base branch. */
  commit: string;
  clone: LocalClone | undefined;
  mirror: Mirror;
  requester: Requester;
  parts: ProvisionParts;
}

interface Wishes {
  target: string;
  config: string;
  isConfigGiven: boolean;
  /** As entries of `egress`. */
  allowed: string[];
  stopping: AbortController;
  progress: Progress;
}

/** Nothing of it is left afterwards but the toolchains' images, which all repositories share. */
export async function withWorkbench<T>(
  wishes: Wishes,
  work: (bench: Workbench) => Promise<T>,
): Promise<T> {
  const clone = existsSync(wishes.target) ? findClone(wishes.target) : undefined;
  const title =
    clone?.root ?? (/^\.|^~/.test(wishes.target) ? undefined : readRepoName(wishes.target));
  if (!title) throw new UsageError(`"${wishes.target}" is neither a folder nor OWNER/REPO.`);

  // One place for each target, so that the next check finds what a killed one has left.
  const id = digest(title).slice(0, 12);
  const home = join(cacheDir(), "check", id);
  mkdirSync(home, { recursive: true, mode: 0o700 });
  if (isLocked(home))
    throw new UsageError(`${title} is already being checked. Wait for that to end.`);
  const lock = lockDataDir(home);
  const scratch = join(home, "scratch");
  rmSync(scratch, { recursive: true, force: true });
  mkdirSync(scratch);

  let sandboxes: Sandboxes | undefined;
  try {
    // A clone's own issuedock.yaml could ask for `runtime: process`, and so for the host itself.
    const empty = join(scratch, "issuedock.yaml");
    writeFileSync(empty, "");
    const project = new Project(clone && !wishes.isConfigGiven ? empty : wishes.config);
    const { config, vault, masker } = project;
    config();
    // The package managers that are asked for this machine's mirrors read the folder's settings.
    process.chdir(scratch);

    const store = openStore(join(scratch, "data"), masker.data);
    const mirrors = new Mirrors(scratch);
    const slots = new SlotPool(
      () => 1,
      () => 0,
    );
    const log = createLogger(masker.text, process.stderr, "warn");
    const shared = { config, store, mirrors, vault, masker, slots, log };

    const repo = clone ? ((await originOf(clone, new Mirror(scratch))) ?? "local/clone") : title;
    const mirror = mirrors.of(repo);
    const commit = clone ? await borrowClone(clone, mirror) : await fetchBase(repo, wishes, shared);

    // The gateway looks in `db` for the hosts that were allowed from the inbox.
    const gateway = new Gateway({ ...shared, store: { ...store, db: project.store.db } });
    const runtime = await createRuntime({ ...config(), data_dir: resolve(scratch) }, `check-${id}`);
    sandboxes = new Sandboxes(runtime, gateway);
    await clear(sandboxes);

    const caller = callerFor(repo, project, wishes);
    const { stopping, progress } = wishes;
    const requester = { caller, owner: "check", signal: stopping.signal, progress };
    const parts = { ...shared, gateway, sandboxes };
    return await work({ title, commit, clone, mirror, requester, parts });
  } finally {
    if (sandboxes) await clear(sandboxes);
    process.chdir(cacheDir());
    rmSync(home, { recursive: true, force: true });
    lock.release();
  }
}

async function fetchBase(
  name: string,
  { stopping, progress }: Wishes,
  parts: Omit<Parameters<typeof mirrorSubmodules>[1], "github">,
): Promise<string> {
  const config = parts.config();
  const github = new GitHub(
    config.github.api_url,
    await createLogin(config.github),
    stopping.signal,
  );
  const repo = github.repo(name);
  const mirror = parts.mirrors.of(name);

  progress(`Fetching ${name}`);
  const { defaultBranch, cloneUrl } = await getRepository(repo);
  await mirror.update(repo.remote(cloneUrl));
  const base = settingsFor(config, name).base ?? defaultBranch;
  const commit = await mirror.branch(base);
  if (!commit)
    throw new UsageError(`${name} has no branch "${base}". Push to it, or correct "base".`);

  await mirror.git("symbolic-ref", "HEAD", `refs/heads/${base}`);
  await mirrorSubmodules({ repo: name, cloneUrl, commit }, { ...parts, github });
  return commit;
}

function callerFor(repo: string, project: Project, { allowed, stopping }: Wishes): Caller {
  return {
    ...{ id: "check", repo, issue: 0, traceId: "", role: "", kind: "gate" },
    settings: () => settingsFor(project.config(), repo),
    stop: ({ reason }) => stopping.abort(new Error(reason)),
    askAbout: async (host) => Boolean(matchRules(allowed, targetOf(new URL(`https://${host}`)))),
  };
}

async function clear(sandboxes: Sandboxes): Promise<void> {
  await sandboxes.removeOwnedBy("check");
  await sandboxes.runtime.snapshots?.prune(0);
}
