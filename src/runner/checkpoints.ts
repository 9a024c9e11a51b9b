import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { DESCRIPTORS } from "../protocol/agents.ts";
import { KEPT_PATH, type Kept, MAX_KEPT_BYTES } from "../protocol/workspace.ts";
import { askGateway } from "./gateway-request.ts";
import { acrossRestarts, git } from "./git.ts";
import type { Prepared } from "./hand-in/memory.ts";
import { keepOwnWork, type Scope } from "./hand-in/own-work.ts";
import { restorePrepared, stagingOf } from "./hand-in/prepared.ts";
import { treeOfFiles } from "./hand-in/staging.ts";
import { treeWith } from "./hand-in/trees.ts";
import { unfinishedOperation } from "./hand-in/unfinished.ts";
import { paths } from "./paths.ts";
import { runProcess } from "./processes.ts";

const INTERVAL_MS = 10_000;
/** In a large checkout the pause grows, so that checkpoints take this share of the time at most. */
const TIME_SHARE = 0.05;

/** Where the agents keep their conversations, from the sandbox's root. */
const TRANSCRIPTS = [
  "state",
  ...Object.values(DESCRIPTORS).flatMap(({ transcripts }) =>
    transcripts ? `home/${transcripts}` : [],
  ),
];

/**
 * What the orchestrator keeps, so that a run can go on in a new sandbox. A checkpoint is a bundle
 * of one extra commit: its parent is the agent's HEAD, its tree has the uncommitted files too, and
 * its ref names the commit at which the turn began. It is never on the run's branch.
 */
export class Checkpoints {
  readonly #url: string;
  /** The HEAD and tree of the checkpoint that the orchestrator has. */
  #saved: string | undefined;

  constructor(gateway: string) {
    this.#url = gateway + KEPT_PATH;
  }

  /** Saves one whenever the files have changed, until the signal aborts. */
  async saveUntil(
    signal: AbortSignal,
    scope: Scope,
    warn: (error: unknown) => void,
  ): Promise<void> {
    for (let pauseMs = INTERVAL_MS; await sleep(pauseMs, true, { signal }).catch(() => false); ) {
      const beganAt = Date.now();
      await this.#save(scope, signal).catch((error) => signal.aborted || warn(error));
      pauseMs = Math.min(Math.max(INTERVAL_MS, (Date.now() - beganAt) / TIME_SHARE), 120_000);
    }
  }

  /** Brings back the checkpoint of a turn that began at `start`. Gives whether there was one. */
  async restore(start: string, prepared: Prepared): Promise<boolean> {
    const restored = await this.#download("checkpoint", async (bundle) => {
      this.#saved = "unknown";
      const heads = await git("bundle", "list-heads", bundle);
      if (!heads.endsWith(refOf(start))) return false;

      await git("fetch", "--quiet", "--no-recurse-submodules", bundle, refOf(start));
      await git("reset", "--quiet", "--hard", "FETCH_HEAD");
      await restorePrepared(prepared);
      await git("reset", "--quiet", "HEAD^");
      return true;
    });
    return restored ?? false;
  }

  /** Once a turn's work is handed in, its checkpoint could only bring back older files. */
  async drop({ evenIfUnseen = false } = {}): Promise<void> {
    if (this.#saved || evenIfUnseen) await this.#request("checkpoint", "DELETE");
    this.#saved = undefined;
  }

  async saveTranscript(): Promise<void> {
    const folders = TRANSCRIPTS.filter((it) => existsSync(join(paths.root, it)));
    // An agent that keeps no conversation leaves only the empty folder that was made for it.
    if (folders.every((it) => it === "state" && readdirSync(paths.state).length === 0)) return;
    await this.#upload("transcript", (archive) => tar("-czf", archive, ...folders));
  }

  async restoreTranscript(): Promise<void> {
    await this.#download("transcript", (archive) => tar("-xzf", archive));
  }

  async #save(scope: Scope, signal: AbortSignal): Promise<void> {
    // A snapshot would lose what git is in the middle of.
    if (unfinishedOperation()) return;
    const { start, prepared } = scope;
    const head = await git("rev-parse", "HEAD");
    const files = await treeOfFiles(stagingOf(prepared, MAX_KEPT_BYTES), signal);

    const state = `${head} ${files}`;
    const untouched = async (): Promise<string> =>
      `${start} ${await treeWith(
        start,
        prepared.changes.map(({ path, after }) => [path, after]),
      )}`;
    if (state === (this.#saved ?? (await untouched()))) return;

    // Setup's changes stay out, because the next sandbox's setup may make other ones.
    const all = await git("commit-tree", "-p", head, "-m", "Checkpoint", files);
    const [own, parent] = [await keepOwnWork(all, scope, all), await keepOwnWork(head, scope)];
    const commit = await git(
      "commit-tree",
      "-p",
      parent.head,
      "-m",
      "Checkpoint",
      `${own.head}^{tree}`,
    );
    await this.#upload("checkpoint", async (bundle) => {
      await git("update-ref", refOf(start), commit);
      try {
        await git("bundle", "create", "--quiet", bundle, `${start}..${refOf(start)}`);
      } finally {
        await git("update-ref", "-d", refOf(start));
      }
    });
    this.#saved = state;
  }

  async #upload(kind: Kept, write: (file: string) => Promise<void>): Promise<void> {
    const file = join(paths.root, `${kind}.part`);
    try {
      await write(file);
      if (statSync(file).size > MAX_KEPT_BYTES) {
        throw new Error(`The ${kind} is over ${MAX_KEPT_BYTES / 2 ** 20} MB.`);
      }
      await this.#request(kind, "PUT", file);
    } finally {
      rmSync(file, { force: true });
    }
  }

  async #download<T>(kind: Kept, read: (file: string) => Promise<T>): Promise<T | undefined> {
    const bytes = await this.#request(kind, "GET");
    if (bytes.length === 0) return undefined;

    const file = join(paths.root, `${kind}.part`);
    writeFileSync(file, bytes);
    return read(file).finally(() => rmSync(file));
  }

  async #request(kind: Kept, method: string, file?: string): Promise<Buffer> {
    const { status, body } = await acrossRestarts(() => askGateway(method, this.#url + kind, file));
    if (status >= 300) throw new Error(body.toString().trim());
    return body;
  }
}

function refOf(start: string): string {
  return `refs/issuedock/checkpoint-${start}`;
}

async function tar(...args: string[]): Promise<void> {
  const { exitCode, output } = await runProcess("tar", args, { cwd: paths.root, env: process.env });
  if (exitCode !== 0) throw new Error(`tar failed: ${output.trim()}`);
}
