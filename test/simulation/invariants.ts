// What must hold in every history. It watches the modelled world, and trusts nothing in the run.
import { endingOf } from "../../src/store/run.ts";
import { diffOf, PIPELINES } from "./ports.ts";

export class Violation extends Error {}

function must(holds, problem: string) {
  if (!holds) throw new Violation(problem);
}

const AUTHORS = ["ralph", "coder", "pr-assistant"];
/** What one comment shows of an inbox item. */
const SHOWN = 20_000;

export class Invariants {
  readonly #world;
  /** The tags of the protected changes that a person has both seen and approved. */
  readonly #approvedTags = new Set();
  /** Keys of feedback: what an author has had a whole turn on, and what people were told about. */
  readonly #reached = new Set();
  readonly #answered = new Set();
  readonly #explained = new Set();
  /** Our pushes that the run has yet to record. It cannot know if people undo one of those. */
  #unrecorded = 0n;
  #removedAtFetch = 0n;
  #seenBase = "main";
  #sawOpenPull = false;
  /** Of the last turn, if it failed. A stop that comes first keeps them, as it does all work. */
  #halfDone = [];
  #failedFiles = [];
  /** For each run on a person's pull request: what it has been told to do by itself. */
  readonly #licences = new Set();
  #lastReviewed: string | undefined;

  constructor(world) {
    this.#world = world;
  }

  fetched() {
    this.#removedAtFetch = this.#world.hub.removed;
  }

  sawBase(base: string) {
    this.#seenBase = base;
  }

  sawOpenPull(pull) {
    this.#sawOpenPull = Boolean(pull);
  }

  actingAsOwner(deed: string) {
    must(!this.#world.isExternal, `It ${deed} a person's pull request.`);
  }

  running(id: string) {
    const { commits, hub, pipeline } = this.#world;
    const unseen = commits.get(id).ancestors & commits.ofPeople & ~hub.seenByAskers;
    must(
      pipeline !== "fork" || !unseen,
      `A fork's ${commits.named(unseen)} is run, and nobody asked for that.`,
    );
  }

  /** Each commit of an agent remembers which commits of people its work began from. */
  marksForTurn({ work }) {
    const { commits } = this.#world;
    const { ancestors, required = 0n, takenOut = [] } = commits.get(work.head);
    return { required: required | (ancestors & commits.ofPeople), takenOut };
  }

  turnEnded({ run, work, turn, step, isInterrupted }, { result, head, wasPaid, verdict, asks }) {
    const { commits, store } = this.#world;
    const items = store.feedback.filter(({ id }) => work.feedback.includes(id));

    if (wasPaid && turn.purpose === "feedback") {
      const isNew = items.some(({ key }) => !this.#answered.has(key));
      must(isNew, "A turn was paid for feedback that had been answered already.");
    }
    if (wasPaid && run.externalPull) this.#checkAsked(run, work, items);
    this.#halfDone =
      result.error && !isInterrupted
        ? commits.differing(work.head, head).filter((it) => it.startsWith("half-"))
        : [];
    if (result.error || asks) return;

    if (
      AUTHORS.includes(step.role) &&
      (wasPaid || items.every(({ kind }) => kind === "conflict"))
    ) {
      for (const { key } of items) this.#reached.add(`${run.id} ${key}`);
    }
    if (step.role === "reviewer" && verdict === "approve")
      commits.get(work.stepStart).isReviewed = true;
    if (step.role === "integrator") {
      const onlyDocs = commits.differing(work.stepStart, head).every((path) => path === "docs");
      commits.get(head).isReviewed ||= onlyDocs && commits.get(work.stepStart).isReviewed;
    }
  }

  #checkAsked({ id, plan }, { goal, head }, items) {
    const isAsked = items.some(({ kind }) => kind === "message" || kind.endsWith("_request"));
    const licence = goal.kind === "review" ? "review_request" : "watch";
    must(
      isAsked || this.#licences.has(`${id} ${licence}`),
      "A turn was paid that nobody asked for.",
    );
    must(
      goal.kind !== "review" || `${plan.base} ${head}` !== this.#lastReviewed,
      `${head} is reviewed a second time.`,
    );
  }

  approved(item) {
    const { commits, run } = this.#world;
    for (const tag of item.detail.slice(0, SHOWN).match(/<[^>]+>/g) ?? [])
      this.#approvedTags.add(tag);
    if (run.state.question?.for === "step")
      commits.get(run.state.resume.work.head).isApproved = true;
  }

  pushing(run, id: string) {
    const { commits, hub, mirror } = this.#world;
    const commit = commits.get(id);
    const before = hub.tip ? commits.get(hub.tip).ancestors : 0n;
    const added = commit.ancestors & ~before;
    const named = (mask) => commits.named(mask).join(", ");

    must(this.#world.pipeline !== "fork", `${id} is pushed for a fork.`);
    const isOwn = hub.openPull?.number === run.pullRequest?.number;
    must(!(isOwn && hub.openPull?.isQueued), `${id} is pushed while GitHub is about to merge.`);
    must((before & ~commit.ancestors) === 0n, `The push of ${id} drops commits from the branch.`);
    const missing = (commit.required ?? 0n) & ~commit.ancestors;
    must(!missing, `${id} does not descend from ${named(missing)}, where its work began.`);
    const back = added & this.#removedAtFetch & ~this.#unrecorded & ~this.#onBases();
    must(!back, `${id} brings back ${named(back)}, which a person took off.`);
    this.#unrecorded |= added & ~commits.ofPeople;

    const ofPeople = Object.keys(hub.tip ? commits.get(hub.tip).files : {}).filter((it) =>
      it.startsWith("by-person"),
    );
    must(
      ofPeople.every((path) => path in commit.files),
      `${id} loses a person's file.`,
    );
    const returned = commit.takenOut?.find((path) => path in commit.files);
    must(!returned, `${returned} is back in ${id}, after the agent removed it.`);
    must(!commit.files.secret, `${id} has a secret.`);
    must(
      !this.#failedFiles.some((it) => it in commit.files),
      `${id} has a file from a round that failed.`,
    );

    const base = mirror.branches.get(run.pullRequest ? this.#seenBase : "main");
    const strangers = added & commits.ofPeople & ~commits.get(base).ancestors;
    must(
      !strangers,
      `${id} brings in ${named(strangers)}, which the pull request's base does not have.`,
    );

    this.#checkProtected(commit, base);
    this.#checkSteps(run, commit);
  }

  #onBases() {
    const { commits, mirror } = this.#world;
    return ["main", "release"].reduce(
      (mask, it) => mask | commits.get(mirror.branches.get(it)).ancestors,
      0n,
    );
  }

  #checkProtected({ id, files }, base: string) {
    const { commits, hub } = this.#world;
    const known = [hub.tip, commits.mergeBase(base, id)]
      .filter(Boolean)
      .map((it) => commits.get(it).files.ci);
    if (known.includes(files.ci)) return;

    const unseen = diffOf(files.ci).tags.filter((tag) => !this.#approvedTags.has(tag));
    must(unseen.length === 0, `${id} changes a protected file, and nobody was shown ${unseen}.`);
  }

  #checkSteps(run, commit) {
    const isAuthorOnly =
      (run.role === "quick" || run.externalPull) && run.state.work.goal.kind === "round";
    const kinds = isAuthorOnly ? [] : PIPELINES[run.role].map(({ role }) => role);
    must(
      !kinds.includes("approval") || commit.isApproved,
      `${commit.id} was pushed with no approval.`,
    );

    if (run.state.phase === "stopping") {
      return must(
        !this.#sawOpenPull,
        `Unfinished work, ${commit.id}, was pushed to an open pull request.`,
      );
    }
    must(commit.isVerified, `${commit.id} was pushed, and the gate had not passed it.`);
    must(
      !kinds.includes("reviewer") || commit.isReviewed,
      `${commit.id} was pushed with no review.`,
    );
  }

  describing({ head, gate }) {
    const isTrue =
      !gate?.passed || gate.commit !== head || this.#world.commits.get(head).isVerified;
    must(isTrue, `The pull request says that ${head} was verified.`);
    must(this.#world.run.state.phase !== "ended", "A run that has ended writes a pull request.");
  }

  merging(pull, commit: string) {
    const { hub, store } = this.#world;
    const approval = pull.reviews.findLast(({ approves }) => approves);
    must(
      approval?.commit === commit || pull.reviews.some((it) => it.approves && it.commit === commit),
      `${commit} was merged with no approval.`,
    );
    must(!hub.areRulesUnmet, `${commit} was merged past GitHub's rules.`);
    must(hub.checks.has(commit), `${commit} was merged before CI had passed it.`);

    // What comes in while the request is on its way cannot count.
    for (const { key, author, at } of store.feedback) {
      if (!author || at === this.#world.now) continue;
      must(this.#answered.has(key), `${commit} was merged while ${key} was unanswered.`);
      const isNewer = approval.id > Number(key.split(":")[1]);
      must(isNewer, `${commit} was merged on an approval that was given with or before ${key}.`);
    }
  }

  recorded(before, outcome, writes) {
    const { store, hub } = this.#world;
    const { run } = store;
    if (before.id !== run.id) return;

    if (before.state.phase === "ended" && outcome.type !== "retry") {
      must(
        run.state.phase === "ended",
        `A run that had ended came back to life on "${outcome.type}".`,
      );
      must(!writes.some(({ write }) => write === "comment"), "A run that had ended comments.");
    }
    if (outcome.type === "pushed" || outcome.kept?.pushed)
      this.#unrecorded &= ~this.#world.commits.get((run.state.work ?? run.lastWork).head).ancestors;

    const asked = outcome.type === "asked" ? outcome.requests[0]?.item.kind : outcome.type;
    this.#licences.add(`${run.id} ${asked}`);

    const replies = writes.some(({ write }) => write === "comment");
    for (const write of writes) {
      if (write.write === "mark_feedback") this.#marked(run, write, replies);
      if (write.write === "comment") this.#commented(write.comment);
    }
    must(
      hub.pulls.filter(({ state }) => state === "open").length <= 1,
      "There are two open pull requests.",
    );
  }

  #marked(run, { ids, status }, replies: boolean) {
    for (const { key, kind, author } of this.#world.store.feedback.filter(({ id }) =>
      ids.includes(id),
    )) {
      this.#explained.delete(key);
      if (status !== "done") continue;
      if (kind.endsWith("_request")) must(replies, `${key} is marked done, with no reply.`);
      else
        must(
          !author || this.#reached.has(`${run.id} ${key}`),
          `${key} is marked done, and no author has read it.`,
        );
      this.#answered.add(key);
    }
  }

  #commented({ about, items, ending, proof, suggestions }) {
    const { commits, run } = this.#world;
    if (about === "review") this.#lastReviewed = `${run.plan.base} ${proof.commit}`;
    if (suggestions) {
      const { id, isVerified, files } = commits.get(suggestions.patch);
      must(
        isVerified && !files.secret,
        `${id} is offered, and has not passed the gate and the guards.`,
      );
    }
    if (about === "failed_round" && JSON.stringify(ending).includes("exited with code 1"))
      this.#failedFiles.push(...this.#halfDone);

    const told = {
      unanswered: () => items,
      failed_round: () => this.#world.store.feedback.filter(({ status }) => status === "failed"),
      decision: () => this.#world.store.feedback.filter(({ status }) => status === "failed"),
      ending: () => this.#world.store.feedback.filter(({ status }) => status === "failed"),
    };
    for (const { key } of told[about]?.() ?? []) this.#explained.add(key);
  }

  /** Faults and people have stopped, and the run has nothing more to do. */
  atRest() {
    const { store, run, hub, sandboxes } = this.#world;
    const { state } = run;

    must(
      ["review", "waiting", "ended"].includes(state.phase),
      `The run never comes to rest: it is ${state.phase}.`,
    );
    const running = [...sandboxes].filter(
      ([, it]) => it.owner === run.id && it.status.state === "running",
    );
    must(running.length === 0, `${running[0]?.[0]} is left running.`);

    if (state.phase === "waiting") {
      return must(
        store.items.get(state.question.key)?.status === "open",
        "It waits for nothing that is open.",
      );
    }
    for (const { key, author, status } of store.unanswered()) {
      const isTold = this.#explained.has(key) || status === "failed";
      must(!author || isTold, `${key} is ${status}, and nobody was told why it has no answer.`);
    }
    if (state.phase === "review") {
      return must(
        hub.pull(run.pullRequest.number).state === "open",
        "It is in review with no open pull request.",
      );
    }

    must(![...sandboxes.values()].some(({ owner }) => owner === run.id), "A sandbox is leaked.");
    const { reason } = endingOf(run);
    const pull = run.pullRequest && hub.pull(run.pullRequest.number);
    must(!reason.includes("was merged") || pull.state === "merged", `It says "${reason}"`);
    must(!reason.includes("request was closed") || pull.state === "closed", `It says "${reason}"`);
    must(!reason.includes("issue was closed") || hub.issue === "closed", `It says "${reason}"`);
  }
}
