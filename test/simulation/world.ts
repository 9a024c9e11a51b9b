// The real driver, decisions, effects and transitions, in a modelled world with a clock of its own.
import { settings } from "../../src/config/settings.ts";
import { TransientError } from "../../src/errors/errors.ts";
import { driveOnce } from "../../src/runs/driver.ts";
import { overdue } from "../../src/runs/machine/decide.ts";
import { jobId, sandboxName } from "../../src/runs/names.ts";
import { resultOf, takeTurn } from "./agents.ts";
import { Commits } from "./commits.ts";
import { Hub } from "./hub.ts";
import { Invariants, Violation } from "./invariants.ts";
import { portsFor } from "./ports.ts";
import { ModelStore } from "./store.ts";

const SETTINGS = settings.parse({
  repairs: 1,
  auto_merge: "squash",
  feedback: { rounds: 3, quiet: "0" },
});

/** More effects in a row than any pipeline needs, with nothing new from outside. */
const MAX_EFFECTS = 400;
const ENGINE_CALLS = /sandbox|verify/;

export class ModelWorld {
  now = Date.UTC(2030, 0, 1);
  readonly commits = new Commits();
  readonly hub = new Hub(this);
  readonly watch = new Invariants(this);
  readonly mirror = { branches: new Map(), handedIn: new Map() };
  readonly sandboxes = new Map();
  /** For each sandbox that the orchestrator is connected to, the job that it has sent there. */
  readonly links = new Map();
  readonly story = [];
  engineIsDown = false;
  /** A kind of call that fails each time, with an error that nothing explains. */
  brokenCall: string | undefined;
  /** Meets one call of an effect: `{ after: calls to let pass, meet(label, isDone) }`. */
  trap;
  /** The effect that waits for a call that hangs. */
  hung;
  #runs = 0;

  constructor(pipeline = "ralph", overrides = {}) {
    this.pipeline = pipeline;
    this.settings = { ...SETTINGS, ...overrides };
    if (this.isExternal) this.hub.openAsPerson();
    this.newRun();
  }

  /** The run is for a person's pull request. */
  get isExternal() {
    return ["pull", "fork"].includes(this.pipeline);
  }

  get run() {
    return this.store.run;
  }

  newRun() {
    const tried = this.store?.feedback.filter(
      ({ kind, status }) => kind === "check" && status === "done",
    );
    this.store = new ModelStore(this, ++this.#runs);
    if (this.isExternal) return this.hub.ask();
    this.store.feedback = (tried ?? []).map((it) => ({ ...it, id: -Math.abs(it.id) }));
  }

  /** One step of the reconciler. Says whether it did anything. */
  async drive() {
    const { store } = this;
    const { run } = store;

    if (this.hung?.store === store && this.hung.version === run.version) {
      const late = overdue({ run, settings: this.settings, now: this.now });
      if (late) store.record(late, run.version);
      return Boolean(late);
    }

    const effect = { store, version: run.version, isDead: false };
    const hangs = new Promise((resolve) => {
      effect.onHang = resolve;
    });
    effect.done = driveOnce(run, {
      ports: portsFor(this, store, run, (label, isWrite, work) =>
        this.#call(effect, label, isWrite, work),
      ),
      settings: this.settings,
      now: () => this.now,
      hasSlot: true,
      ifUnchanged: () => (store.run.version === run.version ? store.run : undefined),
      record: (outcome, version) => {
        if (effect.violation) throw effect.violation;
        if (!effect.isDead) store.record(outcome, version);
      },
    });

    const action = await Promise.race([effect.done, hangs]);
    if (effect.violation) throw effect.violation;
    return action?.do !== "wait";
  }

  /** Drives until there is only waiting to do. A sandbox's setup takes no time. */
  async driveToRest() {
    for (let effects = 0; (await this.drive()) || this.#finishSetup(); effects++) {
      if (effects > MAX_EFFECTS) throw new Violation("The run goes round in circles.");
    }
  }

  /** The job that an agent is at work on, if one is. */
  get turn() {
    const sandbox = this.sandboxes.get(sandboxName(this.run));
    const job = sandbox?.status.state === "running" ? sandbox.jobs.get(jobId(this.run)) : undefined;
    return job && !job.result ? job : undefined;
  }

  /** The agent ends its turn. Says whether one was at work. */
  finishTurn(behaviour: string) {
    const job = this.turn;
    if (job?.phase !== "working") return false;

    const turn = takeTurn(this, job, behaviour, job.isInterrupted);
    job.result = turn.result;
    this.mirror.handedIn.set(job.run.id, turn.head);
    if (turn.asks)
      this.store.events.push({ type: "question", payload: { question: "Which?", choices: [] } });

    this.watch.turnEnded(job, turn);
    this.story.push(
      `  (the ${job.step.role} ${job.isInterrupted ? "is cut short" : behaviour}: ${turn.head})`,
    );
    return true;
  }

  /** kill -9, and a new start. */
  crash(effect = undefined) {
    for (const each of [effect, this.hung]) if (each) each.isDead = true;
    this.hung = undefined;
    this.links.clear();
  }

  /** The call that hung comes back at last. */
  async release() {
    const effect = this.hung;
    if (!effect) return;

    this.hung = undefined;
    const hangsAgain = new Promise((resolve) => {
      effect.onHang = resolve;
    });
    effect.resume();
    await Promise.race([effect.done, hangsAgain]);
    if (effect.violation) throw effect.violation;
  }

  #finishSetup() {
    const job = this.turn;
    if (job?.phase === "preparing") job.result = resultOf({});
    return job?.phase === "preparing";
  }

  async #call(effect, label: string, isWrite: boolean, work) {
    const trap =
      this.trap && this.trap.after-- <= 0 && (!this.trap.label || this.trap.label === label)
        ? this.trap
        : undefined;
    if (trap) this.trap = undefined;

    const spring = async () => {
      const hang = () => {
        if (this.hung) return;
        this.hung = effect;
        effect.onHang();
        return new Promise((resume) => {
          effect.resume = resume;
        });
      };
      this.story.push(
        `  (${trap.name} ${trap.isBefore ? "before" : "after"} the call to ${label})`,
      );
      await trap.meet({ crash: () => this.crash(effect), hang });
    };

    try {
      if (trap?.isBefore) await spring();
      if (effect.isDead) throw new Error("The process is gone.");

      // An adapter sends no write once its signal has aborted.
      if (isWrite && effect.store.run.version !== effect.version)
        throw new Error("The run has moved on.");
      if (this.engineIsDown && ENGINE_CALLS.test(label))
        throw new TransientError("The engine is down.");
      if (label === this.brokenCall) throw new Error(`Cannot ${label}, ever.`);

      const result = await work();
      if (trap && !trap.isBefore) await spring();
      if (effect.isDead) throw new Error("The process is gone.");
      return result;
    } catch (error) {
      // The effect would take these for an outage or a fault of the world's.
      if (error instanceof Violation || error instanceof TypeError) effect.violation = error;
      throw error;
    }
  }
}
