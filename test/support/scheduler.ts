import { setMaxListeners } from "node:events";
import { join } from "node:path";
import { pino } from "pino";
import { onTestFinished, vi } from "vitest";
import { OPERATIONS } from "../../src/api/operations/index.ts";
import { createScheduler } from "../../src/cli/wiring/schedules.ts";
import { SlotPool } from "../../src/concurrency/slot-pool.ts";
import { configSchema } from "../../src/config/schema.ts";
import { BOT, GitHubStandIn } from "../../src/demo/github/stand-in.ts";
import { Commenter } from "../../src/github/comments.ts";
import { GitHub } from "../../src/github/github.ts";
import { openStore } from "../../src/store/store.ts";
import { Masker } from "../../src/vault/mask.ts";
import { Vault } from "../../src/vault/vault.ts";
import { folderWith } from "./folder.ts";

export const REPO = "acme/shop";

/** An action that needs no network: no notifier runs here, so the report only joins a queue. */
export const REPORT = { report: "slack" };

/** A scheduler in this process, on a real store, with no sandboxes. */
export class SchedulerRig {
  readonly dir = folderWith();
  readonly masker = new Masker();
  readonly store = openStore(this.dir, this.masker.data);
  readonly vault = new Vault(this.store.db, this.dir, () => undefined);
  readonly slots = new SlotPool(
    () => 1,
    () => 0,
  );
  readonly errors: string[] = [];
  github: GitHubStandIn | undefined;
  #config;
  #serving;
  #stopping = new AbortController();

  constructor(config = {}) {
    this.configure(config);
    onTestFinished(() => {
      this.stop();
      this.github?.close();
      vi.useRealTimers();
    });
  }

  /** Starts on a fake clock. */
  static at(time: string, config = {}) {
    vi.useFakeTimers({ now: new Date(time), toFake: ["Date", "setTimeout", "clearTimeout"] });
    return new SchedulerRig(config).start();
  }

  /** Starts on the real clock, beside a stand-in GitHub. */
  static async withGitHub(config = {}) {
    const rig = new SchedulerRig(config);
    rig.github = await GitHubStandIn.start(join(rig.dir, "github"));
    return { rig: rig.start(), repo: rig.github.createRepo(REPO, {}) };
  }

  configure(config) {
    this.#config = configSchema(() => undefined).parse({
      repos: [{ name: REPO }, { name: "acme/api" }],
      notify: { slack: { webhook_url: "http://127.0.0.1:9/unused" } },
      ...config,
    });
  }

  start() {
    this.#stopping = new AbortController();
    const { signal } = this.#stopping;
    setMaxListeners(0, signal);
    const { store, masker, slots, github } = this;

    const scheduler = createScheduler({
      ...{ store, masker, slots, signal },
      vault: this.vault,
      config: () => this.#config,
      github: github && new GitHub(github.url, async () => github.issueToken(BOT), signal),
      commenter: new Commenter("marker-secret"),
      sandboxes: { runtime: { list: async () => [] } },
      log: pino({ level: "error" }, { write: (line) => this.errors.push(JSON.parse(line).msg) }),
    });
    this.#serving = { scheduler, masker };
    scheduler.start();
    return this;
  }

  /** Like a crash, it leaves the store as it is. */
  stop() {
    this.#stopping.abort();
  }

  async call(name: string, input = {}, sampler = undefined) {
    const operation = OPERATIONS.find((it) => it.name === name);
    const config = () => this.#config;
    const context = {
      store: this.store,
      vault: this.vault,
      config,
      serving: this.#serving,
      sampler,
    };
    return operation.output.parse(await operation.run(operation.input.parse(input), context));
  }

  create(fields, sampler = undefined) {
    return this.call("create_schedule", { name: "job", ...fields }, sampler);
  }

  /** Oldest first. */
  async history(name = "job") {
    return (await this.call("get_schedule_history", { name, limit: 500 })).firings.reverse();
  }

  /** Each firing as "UTC time status". */
  async story(name = "job") {
    const firings = await this.history(name);
    return firings.map(({ due_at, status }) => `${due_at.slice(5, 16)} ${status}`);
  }

  /** Fires it by hand, and gives the firing once it has ended. */
  async fire(name = "job") {
    await this.call("run_schedule", { name });
    return this.ended(name);
  }

  ended(name = "job") {
    const check = async () => {
      const last = (await this.history(name)).at(-1);
      if (["queued", "running"].includes(last.status)) throw new Error(`It is ${last.status}.`);
      return last;
    };
    return vi.waitFor(check, { timeout: 90_000, interval: 10 });
  }

  /** Lets the fake clock run, and leaps over the seconds in which nothing is due. */
  async runUntil(time: string) {
    const { table } = this.#serving.scheduler.schedules;
    for (const end = Date.parse(time); Date.now() < end; ) {
      vi.setSystemTime(Math.max(Date.now(), Math.min(table.nextWake() ?? end, end) - 2000));
      await vi.advanceTimersByTimeAsync(Math.min(2000, end - Date.now()));
    }
    await vi.advanceTimersByTimeAsync(0);
  }

  async downUntil(time: string) {
    this.stop();
    vi.setSystemTime(new Date(time));
    this.start();
    await vi.advanceTimersByTimeAsync(0);
  }

  events(type: string) {
    return this.store.events.read({ type: [type] }).map(({ payload }) => payload);
  }
}
