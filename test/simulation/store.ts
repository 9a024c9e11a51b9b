// A model of the store: what `record` does, in memory and by the simulation's clock.
import { questionOf } from "../../src/runs/machine/change.ts";
import { transition } from "../../src/runs/machine/transition.ts";
import { newRun } from "../../src/store/run.ts";
import { aPull } from "../support/run.ts";

export class ModelStore {
  run;
  feedback = [];
  readonly items = new Map();
  readonly events = [];
  readonly comments = [];
  readonly #world;
  #feedbackIds = 0;

  constructor(world, number: number) {
    this.#world = world;
    const fields = {
      repo: "acme/shop",
      issue: 1,
      role: world.pipeline,
      branch: "work",
      trigger: { kind: "label", by: "maintainer" },
      text: { title: "A bug", body: "", author: "maintainer", comments: [] },
    };
    if (world.isExternal) Object.assign(fields, externalFields(world));
    this.run = newRun(fields, { id: `r_${number}`, traceId: "" }, world.now);
  }

  unanswered() {
    return this.feedback.filter(({ status }) => status !== "done");
  }

  record(outcome, version = undefined) {
    const before = this.run;
    if (version !== undefined && version !== before.version) return;

    const { now, settings, watch } = this.#world;
    const { run, writes } = transition(before, outcome, {
      now,
      settings,
      feedback: this.unanswered(),
      item: this.items.get(questionOf(before)?.key),
      lastEvent: this.events.length,
    });

    this.run = run;
    if (run.state.phase !== before.state.phase) {
      this.#world.story.push(`  (${outcome.type}: ${run.state.phase})`);
    }
    for (const write of writes) this.#apply(write);
    watch.recorded(before, outcome, writes);
  }

  #apply(write) {
    const { now } = this.#world;

    if (write.write === "event") this.events.push(write.event);
    if (write.write === "comment" && !this.comments.some(({ key }) => key === write.key)) {
      this.comments.push({ key: write.key, ...write.comment });
    }
    if (write.write === "add_feedback" && !this.feedback.some(({ key }) => key === write.key)) {
      const { key, item } = write;
      this.feedback.push({ ...item, key, id: ++this.#feedbackIds, at: now, status: "pending" });
    }
    if (write.write === "mark_feedback") {
      const { ids, status } = write;
      this.feedback = this.feedback.map((it) => (ids.includes(it.id) ? { ...it, status } : it));
    }
    if (write.write === "forget_feedback") {
      this.feedback = this.feedback.filter(({ id }) => !write.ids.includes(id));
    }
    if (write.write === "open_item") this.open(write.item, now);
    if (write.write === "close_item") this.close(write.key, write.decision);
  }

  open(item, now: number) {
    if (this.items.has(item.key)) return;
    const blank = { detail: "", data: {}, status: "open", created_at: new Date(now).toISOString() };
    this.items.set(item.key, { id: item.key, ...blank, ...item });
  }

  close(key: string, { status, by, answer, note }) {
    const item = this.items.get(key);
    if (item?.status !== "open") return;

    this.items.set(key, { ...item, status, decided_by: by, answer, note });
    if (answer === "approve") this.#world.watch.approved(item);
  }
}

/** What intake gives a run on a person's pull request. */
function externalFields({ hub, pipeline, store }) {
  const { number, url } = hub.pulls[0];
  const { reviewed, reviewedAgainst, findings = [] } = store?.run.externalPull ?? {};
  const isFork = pipeline === "fork";

  return {
    ...{ subject: "pull", issue: number, branch: isFork ? `pull/${number}` : "work" },
    pullRequest: aPull({ number, url, shows: undefined }),
    externalPull: {
      isFork,
      isTrusted: !isFork,
      askedAt: hub.tip,
      reviewed,
      reviewedAgainst,
      findings,
    },
  };
}
