import { setTimeout as sleep } from "node:timers/promises";
import { every } from "../../concurrency/every.ts";
import { KeyedRetryQueue } from "../../concurrency/keyed-retry-queue.ts";
import { Conflict, messageOf } from "../../errors/errors.ts";
import { type IssueSummary, listChanged } from "../../github/issues.ts";
import type { Hint } from "../../github/webhooks.ts";
import { isLive, type Run } from "../../store/run.ts";
import { beginHeadStart } from "../adapters/head-start.ts";
import { doctorKey } from "../names.ts";
import { isReviewLabel, labelWord } from "./labels.ts";
import { startByHand } from "./start-by-hand.ts";
import { syncIssue, watchedSince } from "./sync-issue.ts";
import type { IntakeParts } from "./trust.ts";

/** GitHub's lists can lag behind, so each poll reaches back this far before the newest change. */
const OVERLAP_MS = 60_000;

/** A deleted issue shows in no list, so each poll also looks at this many live runs, in turn. */
const LIVE_RUNS_PER_POLL = 10;

/** One issue that GitHub keeps failing on must not hold up the others. */
const LOOK_MS = 5000;

type Parts = IntakeParts & { signal: AbortSignal };

/** Learns what happens on GitHub. Polls and webhooks both only say where to look. */
export class Intake {
  readonly #parts: Parts;
  readonly #startsRuns: boolean;
  readonly #issues: KeyedRetryQueue;
  /** For each issue that a webhook says was just labelled: whose access is about to matter. */
  readonly #labelled = new Map<string, string[]>();
  readonly #turns = new Map<string, number>();
  readonly #lastSeen = new Map<string, { change: string; doctor: string | undefined }>();

  /** `onFacts` is told of the run of each issue that was looked at. */
  constructor(parts: Parts, startsRuns: boolean, onFacts: (runId: string) => void) {
    this.#parts = parts;
    this.#startsRuns = startsRuns;

    const look = async (key: string): Promise<void> => {
      const [repo = "", number] = key.split("#");
      const mayStart = startsRuns && this.#watched().includes(repo);
      const people = this.#labelled.get(key);
      this.#labelled.delete(key);
      await this.#reading(key, () => syncIssue(repo, Number(number), { mayStart, people }, parts));

      const run = parts.store.runs.latest(repo, Number(number));
      if (run) onFacts(run.id);
    };
    this.#issues = new KeyedRetryQueue(
      look,
      (error, key) => this.#failed(key, error),
      parts.signal,
    );
  }

  start(): void {
    const { config, store, signal } = this.#parts;
    const repos = new KeyedRetryQueue(
      (repo) => this.#reading(repo, () => this.#poll(repo)),
      (error, repo) => this.#failed(repo, error),
      signal,
    );
    const pollAll = (): void => {
      const live = store.runs.unsettled().map(({ repo }) => repo);
      for (const repo of new Set([...this.#watched(), ...live])) void repos.wake(repo);
    };

    // Even with webhooks alone, one poll catches up on what happened while nothing was listening.
    const { poll } = config().github;
    if (poll > 0) every(poll, signal, pollAll);
    else pollAll();

    store.events.subscribe((events) => {
      for (const { type, payload, repo, issue } of events) {
        if (type === "run.state" && ["ended", "review"].includes(String(payload.phase)))
          void this.#look(repo, issue);
      }
    });
  }

  hint({ repo, number, labelling }: Hint): void {
    const { runs } = this.#parts.store;
    this.#parts.github.onNews(repo, number);

    const run = runs.ofPull(repo, number) ?? runs.latest(repo, number);
    const word = labelWord(labelling?.label);
    if (labelling && word && this.#watched().includes(repo) && !(run && isLive(run))) {
      this.#labelled.set(`${repo}#${number}`, labelling.people);
      beginHeadStart({ repo, issue: number }, word === "spawn", this.#parts);
    }
    if (run || this.#watched().includes(repo)) {
      for (const it of new Set([run?.issue ?? number, number])) void this.#look(repo, it);
    }

    // GitHub tells only of the issue that was closed, not of those that it blocked.
    for (const { issue, state } of this.#liveRuns(repo)) {
      if (state.phase === "queued" && state.blockedBy.includes(`#${number}`))
        void this.#look(repo, issue);
    }
  }

  /** Starts a run without a label, for someone who holds the orchestrator's own token. */
  async startRun(name: string, number: number, role?: string, message?: string): Promise<Run> {
    if (!this.#watched().includes(name))
      throw new Conflict(`${name} is not in the config's repos. Add it there.`);
    return startByHand({ name, number, role, message }, this.#parts);
  }

  async #poll(repo: string): Promise<void> {
    const { store, github } = this.#parts;
    const cursor = `poll:${repo}`;
    const newest = store.meta.get(cursor);
    const since =
      newest && new Date(Date.parse(newest) - OVERLAP_MS).toISOString().replace(/\.\d+/, "");
    const watchedAt = watchedSince(repo, store);
    const changed = await listChanged(github.polled(repo), since);
    this.#passNewsOn(repo, changed);

    const live = this.#liveRuns(repo);
    const turn = this.#turns.get(repo) ?? 0;
    this.#turns.set(repo, turn + LIVE_RUNS_PER_POLL < live.length ? turn + LIVE_RUNS_PER_POLL : 0);

    const numbers = changed
      .toSorted((a, b) => a.updatedAt.localeCompare(b.updatedAt) || a.number - b.number)
      .flatMap(({ number, isPull, labels, updatedAt }) => {
        // Any of them may have a new command.
        const isNews = Date.parse(updatedAt) >= watchedAt - 1000;
        // A run that has ended can still be retried from its pull request.
        const ofIssue = isPull ? store.runs.ofPull(repo, number)?.issue : undefined;
        const isWanted =
          labels.some(isPull ? isReviewLabel : labelWord) || store.runs.latest(repo, number);
        return [ofIssue ?? [], isWanted || (isNews && !ofIssue) ? number : []].flat();
      });
    const inTurn = live.slice(turn, turn + LIVE_RUNS_PER_POLL).map(({ issue }) => issue);
    let sawAll = true;
    for (const number of new Set([...numbers, ...inTurn])) {
      const looked = this.#look(repo, number).then(() => true);
      const patience = github.readFailures.has(`${repo}#${number}`) ? 0 : LOOK_MS;
      if (!(await Promise.race([looked, sleep(patience, false, { ref: false })]))) sawAll = false;
    }

    // The cursor moves only once all before it is stored, so a crash skips nothing.
    const latest = [newest ?? "", ...changed.map(({ updatedAt }) => updatedAt)].sort().at(-1);
    if (this.#startsRuns && sawAll && latest && latest !== newest) store.meta.set(cursor, latest);
  }

  /** A change, or a run of `doctor`, is a reason to ask again for what costs quota. */
  #passNewsOn(repo: string, changed: IssueSummary[]): void {
    const { store, github } = this.#parts;
    const last = this.#lastSeen.get(repo) ?? { change: "", doctor: undefined };

    const news = changed.filter(({ updatedAt }) => updatedAt > last.change);
    for (const { number } of news) github.onNews(repo, number);

    const doctor = store.meta.get(doctorKey(repo));
    if (doctor !== last.doctor) github.forgetRefusals(repo);

    const times = news.map(({ updatedAt }) => updatedAt);
    this.#lastSeen.set(repo, { change: times.sort().at(-1) ?? last.change, doctor });
  }

  #look(repo: string, issue: number): Promise<void> {
    return this.#issues.wake(`${repo}#${issue}`);
  }

  #watched(): string[] {
    return this.#parts.config().repos.map(({ name }) => name);
  }

  #liveRuns(repo: string): Run[] {
    return this.#parts.store.runs.unsettled().filter((run) => run.repo === repo && isLive(run));
  }

  /** `subject` is a repository or an issue. One that nothing needs any more is not tried again. */
  async #reading(subject: string, read: () => Promise<void>): Promise<void> {
    const { store, github } = this.#parts;
    const [repo = ""] = subject.split("#");
    const isAbandoned = (): boolean =>
      !this.#watched().includes(repo) && !store.runs.unsettled().some((run) => run.repo === repo);

    if (!github.readFailures.has(subject) || !isAbandoned()) await read();
    github.readFailures.worked(subject);
  }

  #failed(subject: string, error: unknown): void {
    const { github, log } = this.#parts;
    github.readFailures.failed(subject, error);
    // Nothing would tell that lost access is back, so the refusal is asked for again.
    github.onNews(subject.split("#")[0] ?? "");
    log.warn(`cannot read ${subject} from GitHub: ${messageOf(error)}`);
  }
}
