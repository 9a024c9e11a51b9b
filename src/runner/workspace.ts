import { appendFileSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, posix } from "node:path";
import { messageOf } from "../errors/errors.ts";
import { GIT_PATH } from "../protocol/control.ts";
import { errorEvent } from "../protocol/events.ts";
import type { AgentJob, CommandsJob, HandInProblem } from "../protocol/jobs.ts";
import type { Emit } from "./agents/agent.ts";
import { Checkpoints } from "./checkpoints.ts";
import { acrossRestarts, GATEWAY_ALIAS, git, gitLines, NO_LFS } from "./git.ts";
import type { Turn } from "./hand-in/commit-work.ts";
import { discardFiles } from "./hand-in/discard.ts";
import { handIn } from "./hand-in/hand-in.ts";
import { recall, remember } from "./hand-in/memory.ts";
import { forgetNoteAhead, notePrepared, restorePrepared } from "./hand-in/prepared.ts";
import { rebuildRepository, repairInPlace } from "./hand-in/repair.ts";
import { unfinishedOperation } from "./hand-in/unfinished.ts";
import { paths } from "./paths.ts";
import { checkOutSubmodules } from "./submodules.ts";

/** The commit that was last checked out, which may be on no branch. */
const START_REF = "refs/issuedock/start";
const ORIGIN = `${GATEWAY_ALIAS}${posix.basename(GIT_PATH)}`;
const BRANCHES = "+refs/heads/*:refs/remotes/origin/*";

/** The branch for the work of a turn that began on none. */
const DETACHED = "work";

const RESTORED = "Restored the work in progress from its last checkpoint.";

/** The checkout that jobs work in. */
export class Workspace {
  readonly #gateway: string;
  readonly #checkpoints: Checkpoints;
  #hadTurn = false;
  #turn: Turn | undefined;
  #ahead: { commit: string; problems: string[] } | undefined;

  constructor(gateway: string) {
    this.#gateway = gateway;
    this.#checkpoints = new Checkpoints(gateway);
    mkdirSync(paths.checkout, { recursive: true });
    mkdirSync(paths.state, { recursive: true });

    const identity = "[user]\nname = issuedock\nemail = issuedock@issuedock.invalid\n";
    const origin = `[url "${gateway}${posix.dirname(GIT_PATH)}/"]\ninsteadOf = ${GATEWAY_ALIAS}\n`;
    const lfs = `[filter "lfs"]\n${NO_LFS.join("\n")}\n`;
    writeFileSync(join(homedir(), ".gitconfig"), identity + origin + lfs);
  }

  /** Makes an empty repository, unless there is one. */
  async create(): Promise<void> {
    const config = join(paths.checkout, ".git/config");
    if (existsSync(config)) return;

    await git("init", "--quiet");
    appendFileSync(config, `[remote "origin"]\n\turl = ${ORIGIN}\n\tfetch = ${BRANCHES}\n`);
  }

  /** With no branch, it is made ahead for a run. Gives a message for each missing submodule. */
  async checkOut({ commit, branch }: NonNullable<CommandsJob["checkout"]>): Promise<string[]> {
    const ahead = this.#ahead;
    this.#ahead = undefined;
    if (branch && ahead?.commit === commit) {
      // In this very form, git does not look at the files.
      await git("checkout", "-b", branch).catch(() => git("checkout", "--quiet", "-B", branch));
      return ahead.problems;
    }
    forgetNoteAhead();

    const { prepared } = recall();
    if (prepared) {
      await this.repair(commit, branch);
      await discardFiles(prepared);
    }
    await this.#fetch(commit);
    await git(
      "checkout",
      "--quiet",
      "--force",
      "--ignore-other-worktrees",
      ...(branch ? ["-B", branch] : ["--detach"]),
      commit,
    );
    if (prepared) {
      await restorePrepared(prepared);
      // Setup may run again now, so the next turn takes a new note.
      remember({ prepared: undefined });
    }

    const problems = await checkOutSubmodules(this.#gateway);
    if (!branch) this.#ahead = { commit, problems };
    return problems;
  }

  /** Moves to a commit that has HEAD's files under other messages, and leaves all else in place. */
  async moveToTwin(commit: string): Promise<boolean> {
    await this.#fetch(commit);
    const [ours, theirs] = await gitLines("rev-parse", "HEAD^{tree}", `${commit}^{tree}`);
    if (ours !== theirs || unfinishedOperation()) return false;
    await git("reset", "--quiet", "--soft", commit);
    return true;
  }

  /** A turn that crashed may have left .git in any state. If it is lost, it is made at `commit`. */
  async repair(commit: string, branch = DETACHED): Promise<void> {
    if (await repairInPlace(START_REF)) return;
    await rebuildRepository(commit, `refs/heads/${branch}`, () => this.#fetch(commit));
  }

  /**
   * Runs an agent's turn, which ends with its hand-in, so that another sandbox could go on from it.
   * That is a safety net: when it fails, the run is told, and the turn goes on.
   */
  async duringTurn<T>(job: AgentJob, emit: Emit, turn: () => Promise<T>): Promise<T> {
    const checkpoints = this.#checkpoints;
    const warn = warnOnce(emit);
    const prepared = await notePrepared();
    // The checkout was brought to this commit, and only a merge has moved it since.
    const head = await git("rev-parse", "HEAD");
    const { commit: start = head, merge, clean } = job.start ?? {};
    const name = job.start?.branch ?? ((await git("branch", "--show-current")) || DETACHED);
    const published = [start, ...(merge ? [merge.commit] : []), "--remotes=origin"];
    const scope = { start, published, prepared };
    this.#turn = { ...scope, branch: `refs/heads/${name}` };

    const mayRestore = !this.#hadTurn && !job.first;
    this.#hadTurn = true;
    if (clean) await checkpoints.drop({ evenIfUnseen: true }).catch(warn);
    if (mayRestore) {
      const [restored] = await Promise.all([
        !clean && checkpoints.restore(head, prepared).catch(warn),
        checkpoints.restoreTranscript().catch(warn),
      ]);
      if (restored) emit({ type: "log", payload: { level: "info", message: RESTORED } });
    }

    const over = new AbortController();
    const saving =
      job.commitMessage && checkpoints.saveUntil(over.signal, { ...scope, start: head }, warn);
    const outcome = await turn().finally(() => {
      over.abort();
      return saving;
    });
    await Promise.all([checkpoints.drop().catch(warn), checkpoints.saveTranscript().catch(warn)]);
    return outcome;
  }

  /** Commits the turn's work, hands it to the gateway, and gives what could not be taken. */
  async handIn(message: string): Promise<HandInProblem[]> {
    const turn = this.#turn;
    if (!turn) throw new Error("There is no turn to hand in.");
    return handIn(message, turn, { gateway: this.#gateway, fetch: () => this.#fetch(turn.start) });
  }

  async #fetch(commit: string): Promise<void> {
    await this.create();
    // By its URL, because an agent may have changed or removed the remote.
    const source = [ORIGIN, BRANCHES, `+${commit}:${START_REF}`];
    await acrossRestarts(() =>
      git("fetch", "--quiet", "--tags", "--force", "--no-recurse-submodules", ...source),
    );
  }
}

function warnOnce(emit: Emit): (error: unknown) => void {
  let warned = false;
  return (error) => {
    if (!warned) emit(errorEvent(`A checkpoint failed. ${messageOf(error)}`, "checkpoint"));
    warned = true;
  };
}
