// A model of GitHub: branches, one issue, its pull requests, and what people and CI say on them.
import { Conflict } from "../../src/errors/errors.ts";
import { isLive } from "../../src/store/run.ts";

export class Hub {
  readonly branches = new Map();
  readonly pulls = [];
  /** `/agent …` comments that intake has not read yet. */
  readonly commands = [];
  readonly checks = new Map();
  issue = "open";
  isLabelled = true;
  hasQueue = false;
  /** As when a code owner has yet to approve. */
  areRulesUnmet = false;
  /** The commits that people have taken off a branch, by force. */
  removed = 0n;
  seenByAskers = 0n;
  readonly #world;
  #ids = 0;

  constructor(world) {
    this.#world = world;
    const { commits } = world;
    const first = commits.add([], { shared: "0", ci: "0" }, "person");
    this.branches.set("release", commits.change(first, { shared: "release" }, "person"));
    this.branches.set("main", commits.change(first, { ci: null }, "person"));
  }

  nextId() {
    return ++this.#ids;
  }

  get openPull() {
    return this.pulls.find(({ state }) => state === "open");
  }

  get tip() {
    return this.branches.get("work");
  }

  pull(number: number) {
    return this.pulls.find((it) => it.number === number);
  }

  open(base: string) {
    const number = 100 + this.pulls.length;
    this.pulls.push({ number, url: `pull/${number}`, base, state: "open", reviews: [] });
    return this.openPull;
  }

  openAsPerson() {
    const files = { "by-person": "", flaw: "1" };
    this.branches.set(
      "work",
      this.#world.commits.change(this.branches.get("main"), files, "person"),
    );
    this.open("main");
  }

  /** A trusted person, who sees the present head, asks for something on a person's pull request. */
  ask(kind = undefined) {
    const id = this.nextId();
    const item = { kind, author: "maintainer", body: "" };
    this.seenByAskers |= this.#world.commits.get(this.tip).ancestors;
    this.commands.push({
      ...{ type: "asked", commit: this.tip },
      requests: kind ? [{ key: `${kind}:${id}`, item }] : [],
    });
  }

  conflicts({ base }) {
    return this.#world.commits.merge(this.tip, this.branches.get(base)).conflicts.length > 0;
  }

  merge(pull) {
    const { commits } = this.#world;
    const base = this.branches.get(pull.base);
    const { files } = commits.merge(base, this.tip);
    this.branches.set(pull.base, commits.add([base, this.tip], files, "person"));
    pull.state = "merged";
    this.issue = "closed";
  }

  /** Reads GitHub as intake does. Gives the function that stores it, which may come much later. */
  look() {
    const { store } = this.#world;
    const { run } = store;
    if (!isLive(run)) return () => this.#obey(store);

    const pull = run.pullRequest && this.pull(run.pullRequest.number);
    const subject = {
      type: "subject_seen",
      attempt: run.attempt,
      issue: this.issue,
      isLabelled: this.isLabelled,
      pull: pull && { number: pull.number, state: pull.state },
    };
    const seen = pull?.state === "open" && this.#read(pull, run);

    return () => {
      store.record(subject);
      this.#obey(store);
      if (!seen) return;
      const feedback = seen.feedback.filter(
        ({ key }) => !store.feedback.some((it) => it.key === key),
      );
      store.record({ ...seen, feedback });
    };
  }

  #read(pull, run) {
    const commit = this.tip;
    const isAtRest = run.state.phase === "review";
    const feedback = pull.reviews
      .filter(({ asks }) => asks)
      .map(({ id }) => ({
        key: `review:${id}`,
        item: { kind: "review", author: "maintainer", body: `said ${id}` },
      }));

    if (isAtRest && this.checks.get(commit) === "red") {
      feedback.push({
        key: `check:${commit}`,
        item: { kind: "check", commit, name: "ci", log: "" },
      });
    }
    const conflicts = this.conflicts(pull);
    if (isAtRest && conflicts)
      feedback.push({ key: `conflict:${commit}`, item: { kind: "conflict", commit } });

    const last = pull.reviews.findLast(({ approves }) => approves);
    const isMergeable =
      isAtRest && !conflicts && this.checks.get(commit) === "green" && last?.commit === commit;
    const approval = last && {
      review: last.id,
      commit: last.commit,
      at: last.at,
      isMergeable,
      isBlocked: this.areRulesUnmet || conflicts,
    };
    return { type: "pull_seen", number: pull.number, feedback, approval, head: commit };
  }

  #obey(store) {
    if (store !== this.#world.store || this.issue !== "open") return;

    for (const command of this.commands.splice(0)) {
      try {
        store.record(command);
      } catch (error) {
        // The person is told why.
        if (!(error instanceof Conflict)) throw error;
      }
    }
  }
}
