import { createHash } from "node:crypto";
import type { Logger } from "pino";
import { every } from "../../concurrency/every.ts";
import { KeyedRetryQueue } from "../../concurrency/keyed-retry-queue.ts";
import { settingsFor } from "../../config/schema.ts";
import { messageOf, TransientError } from "../../errors/errors.ts";
import { type Commenter, react } from "../../github/comments.ts";
import { isGone, isRefusal } from "../../github/errors.ts";
import type { GitHub } from "../../github/github.ts";
import type { Notice } from "../../store/notices.ts";
import { isSettled, type Run } from "../../store/run.ts";
import type { Masker } from "../../vault/mask.ts";
import { budgetOf } from "../caller.ts";
import type { Ledger } from "../record.ts";
import { progressComment, readSteps } from "./progress-comment.ts";

const TICK_MS = 250;
const DAY_MS = 86_400_000;

/** The least time between two edits of one comment: after a step, and after lesser news. */
const AFTER_STEP_MS = 2000;
const AFTER_NEWS_MS = 10_000;

/** With this many issues failing, the trouble is GitHub's, and more tries would only add to it. */
const MAX_TROUBLED = 3;

const FIRST_DELAY_MS = 2000;
const LONGEST_DELAY_MS = 10 * 60_000;

const nameOf = ({ repo, issue }: Pick<Run, "repo" | "issue">): string => `${repo}#${issue}`;

/** GitHub makes a review of each reply in a thread too. */
const isReview = ({ thread, review }: Notice): boolean => Boolean(thread || review);

interface Parts extends Ledger {
  github: GitHub;
  commenter: Commenter;
  masker: Masker;
  log: Logger;
  signal: AbortSignal;
}

/** Writes to issues: first the notices that are owed, then the live comments that are stale. */
export class Reporter {
  readonly #parts: Parts;
  readonly #stale = new Map<string, "step" | "news">();
  readonly #editedAt = new Map<string, number>();
  /** No review can be made while the login has a draft review, which may be for hours. */
  readonly #delayed = new Map<string, { ms: number; until: number }>();
  readonly #lane: KeyedRetryQueue;

  constructor(parts: Parts) {
    this.#parts = parts;
    const warn = (error: unknown): void =>
      parts.log.warn(`cannot write to GitHub: ${messageOf(error)}`);
    this.#lane = new KeyedRetryQueue(() => this.#writeAll(), warn, parts.signal);
  }

  start(): void {
    const { store, signal } = this.#parts;

    // The last edits may have been lost to a restart. A comment that is right is not written again.
    // Older runs are left alone, because their events may be gone by now.
    const recent = store.runs
      .list({ limit: 50 })
      .filter((run) => Date.now() - run.movedAt < DAY_MS);
    for (const { id } of [...recent, ...store.runs.unsettled()]) this.#stale.set(id, "step");

    store.events.subscribe((events) => {
      for (const { run, type, payload } of events) {
        // The first comment waits too, which keeps its write out of the way of the run's start.
        if (type === "run.state" && payload.phase === "queued" && !this.#editedAt.has(run)) {
          this.#editedAt.set(run, Date.now());
        }
        if (type === "run.state") this.#stale.set(run, "step");
        else if (type !== "heartbeat" && !this.#stale.has(run)) this.#stale.set(run, "news");
      }
    });
    every(TICK_MS, signal, () => void this.#lane.wake("all"));
  }

  /** Writes what is due without waiting for more, as before an exit. */
  flush(): Promise<void> {
    this.#editedAt.clear();
    return this.#lane.wake("all");
  }

  async #writeAll(): Promise<void> {
    const { store, github } = this.#parts;
    // One issue that GitHub keeps failing on must not hold up the others.
    const troubled = new Map<string, unknown>();
    const isOwed = (): boolean => this.#due().some((it) => !troubled.has(nameOf(it)));
    await this.#sendNotices(troubled);

    for (const [id, why] of [...this.#stale]) {
      const run = store.runs.get(id);
      const waited = Date.now() - (this.#editedAt.get(id) ?? 0);
      // The longer a run lasts, the less often its lesser news is worth an edit.
      const forNews = Math.max(
        AFTER_NEWS_MS,
        Math.min((Date.now() - (run?.movedAt ?? 0)) / 10, 120_000),
      );
      if (waited < (why === "step" ? AFTER_STEP_MS : forNews)) continue;
      if (run && (troubled.has(nameOf(run)) || github.refusedWrites.isHeld(nameOf(run)))) continue;
      if (!github.pacer.hasRoomForRoutine() || isOwed() || troubled.size >= MAX_TROUBLED) break;

      this.#stale.delete(id);
      try {
        // A person's pull request gets the replies that they ask for, and no live comment.
        if (run && !run.externalPull) await this.#refresh(run);
        else this.#editedAt.delete(id);
      } catch (error) {
        if (run && (await this.#holds(run, error))) {
          this.#stale.set(id, "step");
          continue;
        }
        if (this.#gaveUp(error, id)) continue;
        this.#stale.set(id, "step");
        troubled.set(run ? nameOf(run) : id, error);
      }
    }

    if (troubled.size > 0) throw [...troubled.values()][0];
  }

  #due(): Notice[] {
    const isDelayed = (notice: Notice): boolean =>
      this.#parts.github.refusedWrites.isHeld(nameOf(notice)) ||
      (isReview(notice) && Date.now() < (this.#delayed.get(nameOf(notice))?.until ?? 0));
    return this.#parts.store.notices.unsent().filter((notice) => !isDelayed(notice));
  }

  async #sendNotices(troubled: Map<string, unknown>): Promise<void> {
    const { refusedWrites } = this.#parts.github;
    const delayedNow = new Set<string>();
    const heldNow = new Set<string>();

    for (const notice of this.#due()) {
      const name = nameOf(notice);
      if (troubled.has(name) || troubled.size >= MAX_TROUBLED) continue;
      if (heldNow.has(name) || (isReview(notice) && delayedNow.has(name))) continue;

      try {
        await this.#send(notice);
        if (isReview(notice)) this.#delayed.delete(name);
        refusedWrites.release(name);
      } catch (error) {
        if (await this.#holds(notice, error)) {
          heldNow.add(name);
          continue;
        }
        if (isReview(notice) && error instanceof TransientError) {
          const ms = Math.min(
            2 * (this.#delayed.get(name)?.ms ?? FIRST_DELAY_MS / 2),
            LONGEST_DELAY_MS,
          );
          this.#delayed.set(name, { ms, until: Date.now() + ms });
          delayedNow.add(name);
          continue;
        }
        if (!this.#gaveUp(error, name)) troubled.set(name, error);
      }
      if (!troubled.has(name)) this.#parts.store.notices.markSent(notice.key);
    }
  }

  async #send({ key, repo: name, issue, body, thread, reactsTo, review }: Notice): Promise<void> {
    const { github, commenter, masker } = this.#parts;
    const repo = github.repo(name);

    if (reactsTo) await react(repo, reactsTo);
    else if (review) {
      // A suggestion with a secret masked in it must not be there to be applied.
      const comments = review.comments.map((it) =>
        masker.data(masker.text(it.body) === it.body ? it : { ...it, body: it.standalone }),
      );
      await commenter.reviewOnce(repo, issue, key, {
        ...review,
        comments,
        text: masker.text(body),
      });
    } else if (thread)
      await commenter.replyOnce(repo, { pull: issue, thread }, key, masker.text(body));
    else if (body) await commenter.postOnce(repo, issue, key, masker.text(body));
  }

  async #refresh(run: Run): Promise<void> {
    const { config, store, masker } = this.#parts;
    const { comments } = settingsFor(config(), run.repo);

    if (comments === "every-step") {
      for (const [at, { seq, title }] of readSteps(run, store).entries()) {
        store.notices.add({
          key: `${run.id}:step:${seq}`,
          repo: run.repo,
          issue: run.issue,
          body: `**Step ${at + 1}:** ${title}`,
        });
      }
    }
    await this.#writeLive(run, masker.text(progressComment(run, store, budgetOf(run, config()))));

    this.#parts.github.refusedWrites.release(nameOf(run));
    if (isSettled(run)) this.#editedAt.delete(run.id);
    else this.#editedAt.set(run.id, Date.now());
  }

  async #writeLive(run: Run, text: string): Promise<void> {
    const { store, github, commenter } = this.#parts;
    const repo = github.repo(run.repo);
    const key = `progress:${run.id}`;
    const digest = createHash("sha256").update(text).digest("base64url");
    const [storedId, storedDigest] = store.meta.get(key)?.split(" ") ?? [];
    if (digest === storedDigest) return;

    const { id, isNew } = storedId
      ? { id: Number(storedId), isNew: false }
      : await commenter.postOnce(repo, run.issue, key, text);
    try {
      if (!isNew) await commenter.edit(repo, id, key, text);
      store.meta.set(key, `${id} ${digest}`);
    } catch (error) {
      if (!isGone(error) || !storedId) throw error;
      // Someone deleted the comment.
      store.meta.delete(key);
      await this.#writeLive(run, text);
    }
  }

  /** What the login is refused is kept for later, for as long as the repository is in the config. */
  async #holds(subject: Pick<Run, "repo" | "issue">, error: unknown): Promise<boolean> {
    const { config, github } = this.#parts;
    const isHeld =
      config().repos.some(({ name }) => name === subject.repo) &&
      (await github.refusedWrites.hold(github.repo(subject.repo), nameOf(subject), error));

    if (!isHeld) github.refusedWrites.release(nameOf(subject));
    return isHeld;
  }

  /** A locked or deleted issue takes no comment, however often it is tried. */
  #gaveUp(error: unknown, about: string): boolean {
    if (isRefusal(error))
      this.#parts.log.warn(`GitHub refused a comment for ${about}: ${messageOf(error)}`);
    return isRefusal(error);
  }
}
