// Which repositories and issues cannot be read, and what an operator can do about it.
import { messageOf } from "../errors/errors.ts";
import { accessAdvice, isRefusal } from "./errors.ts";

/** An outage shorter than this is no news. */
const ALERT_AFTER_MS = 3 * 60_000;

export interface GitHubTrouble {
  /** The same for as long as it is the same trouble. */
  matter: string;
  title: string;
  detail: string;
}

export class ReadFailures {
  readonly #failing = new Map<string, { since: number; error: unknown }>();

  /** `subject` is OWNER/REPO, or OWNER/REPO#NUMBER. */
  failed(subject: string, error: unknown, now = Date.now()): void {
    this.#failing.set(subject, { since: this.#failing.get(subject)?.since ?? now, error });
  }

  worked(subject: string): void {
    this.#failing.delete(subject);
  }

  has(subject: string): boolean {
    return this.#failing.has(subject);
  }

  /** A repository's trouble speaks for its issues. */
  troubles(now = Date.now()): GitHubTrouble[] {
    return [...this.#failing].flatMap(([subject, { since, error }]) => {
      const [repo = "", issue] = subject.split("#");
      const isLost = !issue && isRefusal(error);
      if ((issue && this.has(repo)) || (!isLost && now - since < ALERT_AFTER_MS)) return [];

      const advice = isRefusal(error)
        ? accessAdvice(error)
        : "It is being tried again. Check GitHub's status, and this machine's network.";
      return {
        matter: `github:${subject}`,
        title: isLost ? `Access to ${repo} is lost` : `${subject} cannot be read`,
        detail: `Cannot read ${subject}, so its labels and comments get no answer. ${advice} GitHub said: ${messageOf(error)}`,
      };
    });
  }
}
