// A fault in the operator's set-up would fail each run in public, so the runs wait for it instead.

import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { every } from "../concurrency/every.ts";
import type { Config } from "../config/schema.ts";
import type { Settings } from "../config/settings.ts";
import { explain, PermanentError } from "../errors/errors.ts";
import { Mirror } from "../git/mirror.ts";
import { checkPushAccess } from "../git/remote.ts";
import { mayOpenPulls } from "../github/access.ts";
import { answerOf } from "../github/errors.ts";
import type { Repo } from "../github/github.ts";
import { getRepository } from "../github/repository.ts";
import { DESCRIPTORS } from "../protocol/agents.ts";
import { pullsTurnedOff } from "../runs/adapters/obstacles.ts";
import type { FleetParts } from "./fleet.ts";

/** A look costs one of GitHub's 500 writes an hour. */
const LOOK_AGAIN_MS = 2 * 60_000;
/** `serve` must start while GitHub is down. */
const FIRST_LOOK_MS = 10_000;

export const NO_MODEL_KEY =
  'There is no model key. Run "issuedock secrets set ANTHROPIC_API_KEY" with an API key: a Claude subscription cannot be used.';

const BAD_CREDENTIALS =
  "GitHub refuses the login (401 Bad credentials). Correct GITHUB_TOKEN, github.token or github.app, and restart.";

export function lacksModelKey({ providers }: Config, { agent }: Settings): boolean {
  return providers.length === 0 && !DESCRIPTORS[agent].runsCommand;
}

type Parts = Pick<FleetParts, "config" | "slots" | "github" | "log"> & { signal: AbortSignal };

interface Problem {
  reason: string;
  /** The login can read, so a role that changes nothing can still work. */
  isOnlyForPushes?: boolean;
}

/** Holds the runs of each repository that has no model key, or that the login cannot work on. */
export class Readiness {
  readonly #parts: Parts;
  /** By repository. Undefined means that the login is good, and then it is not tried again. */
  readonly #loginProblems = new Map<string, Problem | undefined>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Resolves once the first holds are set. */
  async start(): Promise<void> {
    const first = new Promise((resolve) =>
      every(LOOK_AGAIN_MS, this.#parts.signal, () => void this.review().then(resolve)),
    );
    await Promise.race([first, sleep(FIRST_LOOK_MS, null, { ref: false })]);
  }

  async review(): Promise<void> {
    const { config, github, log } = this.#parts;
    this.#hold();

    for (const { name } of config().repos) {
      if (this.#loginProblems.has(name) && !this.#loginProblems.get(name)) continue;
      try {
        this.#loginProblems.set(name, await loginProblem(github.repo(name)));
        this.#hold();
      } catch (error) {
        log.debug({ err: error }, `could not check the login on ${name}`);
      }
    }
  }

  #hold(): void {
    const { config, slots, log } = this.#parts;
    const reasons = { setup: new Map<string, string>(), push: new Map<string, string>() };
    for (const repo of config().repos) {
      const login = this.#loginProblems.get(repo.name);
      const key = lacksModelKey(config(), repo) && NO_MODEL_KEY;
      const reason = [login?.reason, key].filter(Boolean).join(" ");
      const kind = login?.isOnlyForPushes && !key ? "push" : "setup";
      if (reason) reasons[kind].set(repo.name, reason);
    }

    const held = (): string[] => slots.repoHolds("setup", "push");
    const before = held();
    slots.holdRepos(reasons.setup, "setup");
    slots.holdRepos(reasons.push, "push");
    const now = held();
    for (const reason of now.filter((it) => !before.includes(it)))
      log.error(`${reason} Labelled issues wait until then.`);
    if (before.length > 0 && now.length === 0) log.info("The set-up is complete. Runs can start.");
  }
}

/** It throws on an outage, which says nothing of the login. */
async function loginProblem(repo: Repo): Promise<Problem | undefined> {
  let canRead = false;
  try {
    const { cloneUrl, archived, hasPulls } = await getRepository(repo);
    canRead = true;
    // No login could do more there, and no one can label an issue.
    if (archived) return undefined;
    if (!hasPulls) throw pullsTurnedOff();

    const [mayOpen] = await Promise.all([mayOpenPulls(repo), tryPush(repo, cloneUrl)]);
    const reason = `No pull request can be opened in ${repo.name}. Give the login "Pull requests: write".`;
    return mayOpen ? undefined : { reason, isOnlyForPushes: true };
  } catch (error) {
    if (error instanceof PermanentError)
      return { reason: `${repo.name}: ${explain(error)}`, isOnlyForPushes: canRead };
    if (answerOf(error)?.status !== 401) throw error;
    return { reason: BAD_CREDENTIALS };
  }
}

/** From an empty repository, since the mirror may be a long clone away. */
async function tryPush(repo: Repo, cloneUrl: string): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), "issuedock-push-"));
  try {
    await new Mirror(folder).git("init", "--quiet", "--bare", "--template=");
    await checkPushAccess(folder, repo.remote(cloneUrl));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
