import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { homedir } from "node:os";
import { join, posix } from "node:path";
import { messageOf } from "../errors/errors.ts";
import { GIT_PATH, WORK_PATH } from "../protocol/control.ts";
import { errorEvent } from "../protocol/events.ts";
import type { AgentJob, CommandsJob } from "../protocol/jobs.ts";
import type { Emit } from "./agents/agent.ts";
import { Checkpoints } from "./checkpoints.ts";
import { ignoreInGit } from "./environment.ts";
import { askGateway } from "./gateway-request.ts";
import { acrossRestarts, GATEWAY_ALIAS, git, NO_LFS } from "./git.ts";
import { paths } from "./paths.ts";
import { checkOutSubmodules } from "./submodules.ts";

/** The commit that the gateway is known to have, which a bundle can leave out. */
const START_REF = "refs/issuedock/start";
const ORIGIN = `${GATEWAY_ALIAS}${posix.basename(GIT_PATH)}`;
const BRANCHES = "+refs/heads/*:refs/remotes/origin/*";
const SETUP_KEY = join(paths.root, "setup-key");

const RESTORED = "Restored the work in progress from its last checkpoint.";

/** The checkout that jobs work in. */
export class Workspace {
  readonly #gateway: string;
  readonly #checkpoints: Checkpoints;
  #hadTurn = false;
  #ahead: { commit: string; problems: string[] } | undefined;

  constructor(gateway: string) {
    this.#gateway = gateway;
    this.#checkpoints = new Checkpoints(gateway);
    mkdirSync(paths.checkout, { recursive: true });
    mkdirSync(paths.state, { recursive: true });

    const identity = "[user]\nname = issuedock\nemail = issuedock@users.noreply.github.com\n";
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
      await git("checkout", "--quiet", "-B", branch);
      return ahead.problems;
    }

    await this.create();
    const refs = [BRANCHES, `+${commit}:${START_REF}`];
    await acrossRestarts(() =>
      git("fetch", "--quiet", "--tags", "--force", "--no-recurse-submodules", "origin", ...refs),
    );
    await git(
      "checkout",
      "--quiet",
      "--force",
      ...(branch ? ["-B", branch] : ["--detach"]),
      commit,
    );

    const problems = await checkOutSubmodules(this.#gateway);
    if (!branch) this.#ahead = { commit, problems };
    return problems;
  }

  /**
   * Runs an agent's turn, which ends with its hand-in, so that another sandbox could go on from it.
   * That is a safety net: when it fails, the run is told, and the turn goes on.
   */
  async duringTurn<T>(job: AgentJob, emit: Emit, turn: () => Promise<T>): Promise<T> {
    const checkpoints = this.#checkpoints;
    const warn = warnOnce(emit);
    // The checkout was brought to this commit, and only a merge has moved it since.
    const start = job.start && !job.start.merge ? job.start.commit : await git("rev-parse", "HEAD");

    const mayRestore = !this.#hadTurn && !job.first;
    this.#hadTurn = true;
    if (mayRestore) {
      const [restored] = await Promise.all([
        checkpoints.restore(start).catch(warn),
        checkpoints.restoreTranscript().catch(warn),
      ]);
      if (restored) emit({ type: "log", payload: { level: "info", message: RESTORED } });
    }

    const over = new AbortController();
    const saving = job.commitMessage && checkpoints.saveUntil(over.signal, start, warn);
    const outcome = await turn().finally(() => {
      over.abort();
      return saving;
    });
    await Promise.all([checkpoints.drop().catch(warn), checkpoints.saveTranscript().catch(warn)]);
    return outcome;
  }

  /** Whether `setup` has been run here under this key, perhaps before a snapshot was taken. */
  isSetUp(key: string | undefined): boolean {
    return key !== undefined && existsSync(SETUP_KEY) && readFileSync(SETUP_KEY, "utf8") === key;
  }

  /** Keeps what `setup` made, such as node_modules, out of the agent's commits. */
  async afterSetup({ checkout, setupKey = "" }: CommandsJob): Promise<void> {
    if (!checkout) return;
    writeFileSync(SETUP_KEY, setupKey);
    const names = await git("ls-files", "--others", "--exclude-standard", "--directory", "-z");
    ignoreInGit(names.split("\0").filter(Boolean));
  }

  /** Commits what is left uncommitted, and hands the commits to the gateway. */
  async handIn(message: string): Promise<void> {
    // Every process of the agent is gone by now, so a lock is a leftover.
    rmSync(join(paths.checkout, ".git/index.lock"), { force: true });
    await git("add", "--all");
    if (await git("diff", "--cached", "--name-only")) {
      await git("commit", "--quiet", "--no-gpg-sign", "--message", message);
    }
    if (!(await git("rev-list", "--max-count=1", `${START_REF}..HEAD`))) return;

    const bundle = join(paths.root, "work.bundle");
    await git("bundle", "create", "--quiet", bundle, `${START_REF}..HEAD`);
    // The commits exist only here, so this goes on until the orchestrator's own limits end it.
    const answer = await acrossRestarts(async () => {
      const reply = await askGateway("POST", this.#gateway + WORK_PATH, bundle);
      if (reply.status >= 500) throw new Error(String(reply.body));
      return reply;
    }, Infinity);
    rmSync(bundle);
    if (answer.status >= 300) throw new Error(`The gateway refused the commits: ${answer.body}`);
  }
}

function warnOnce(emit: Emit): (error: unknown) => void {
  let warned = false;
  return (error) => {
    if (!warned) emit(errorEvent(`A checkpoint failed. ${messageOf(error)}`, "checkpoint"));
    warned = true;
  };
}
