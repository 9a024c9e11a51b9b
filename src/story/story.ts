// A run's events, retold for a person. The dashboard and `issuedock logs --story` both show this.
import type { Payload, StoredEvent } from "../protocol/events.ts";
import type { Content, Entry, Message } from "./entry.ts";
import { numberOf, textOf } from "./fields.ts";
import { newsOf } from "./run-news.ts";

/** Bounds on one entry, so that each is cheap to draw. */
const MAX_LINES = 200;
const MAX_OUTPUT_LENGTH = 20_000;
const MAX_READS = 50;

/** An agent may begin several calls before the first of them ends. */
const PARALLEL_CALLS = 20;

/** The commands of these phases run on the base as well, so their failures say nothing by themselves. */
const MEASURING_PHASES = ["queued", "planning", "verifying", "publishing", "review"];

/** The orchestrator says these too, beside a `run.state` that says more. */
const LIFECYCLE_STATUSES = ["AWAKENING", "REPAIRING", "DONE", "FAILED", "KILLED"];

const PURPOSES: Record<string, string> = {
  task: "begins",
  repair: "repairs what the gate found",
  correction: "corrects its work",
  send_back: "takes up what was sent back",
  feedback: "answers feedback",
  merge: "merges new commits",
  review: "reviews",
};

const SETUP_TITLE = "Setting up the sandbox";

const ENDING_TONES = { done: "good", failed: "bad" } as const;

const DEEDS = {
  issue: "opened the issue",
  pull: "opened the pull request",
  comment: "commented",
  review: "reviewed",
};

/** Takes each event once, in order, at a cost that does not grow with the run. */
export class Story {
  readonly #entries: Entry[] = [];
  #position: Payload = {};
  #latestGate = -1;
  /** The last word on what is going on in the present phase. */
  activity = "";

  add(event: StoredEvent): void {
    const { type, payload } = event;
    if (type === "run.state") this.#move(event);
    else if (type === "run.progress") this.activity = textOf(payload.message);
    else if (type.includes(".")) this.#tell(event, newsOf(type, payload));
    else if (type === "error") this.#warn(event, "Error");
    else if (type === "log" && payload.level === "warn") this.#warn(event, "Warning");
    else if (!MEASURING_PHASES.includes(textOf(this.#position.phase))) this.#fromAgent(event);
  }

  /** The story so far. It opens with the issue, and each comment or review stands where it came. */
  entries(messages: Message[] = []): Entry[] {
    const isOpening = ({ kind }: Message): boolean => kind === "issue" || kind === "pull";
    const all = messages.filter(isOpening).map(entryOf);
    const waiting = messages.filter((it) => !isOpening(it)).map(entryOf);
    waiting.sort((a, b) => a.at - b.at);
    for (const entry of this.#entries) {
      while (waiting[0] && waiting[0].at < entry.at) all.push(...waiting.splice(0, 1));
      all.push(entry);
    }
    return all.concat(waiting);
  }

  #move(event: StoredEvent): void {
    const { phase, state, attempt, purpose, reason } = event.payload;
    const before = this.#position;
    this.#position = event.payload;
    this.activity = "";

    // Setup often has nothing to show, and its heading would then stand alone.
    const last = this.#entries.at(-1);
    if (phase === "working" && last?.kind === "chapter" && last.title === SETUP_TITLE)
      this.#entries.pop();

    const chapter = (title: string): void => this.#tell(event, { kind: "chapter", title });
    if (before.attempt !== undefined && attempt !== before.attempt) chapter(`Attempt ${attempt}`);
    else if (phase === "working") {
      chapter(`${this.#role()} ${PURPOSES[textOf(purpose)] ?? PURPOSES.task}`);
    } else if (phase === before.phase) return;
    else if (phase === "preparing") chapter(SETUP_TITLE);
    else if (phase === "review")
      chapter(event.payload.subject ? "Waiting for a request" : "In review");
    else if (phase === "ended") {
      const tone = state === "done" || state === "failed" ? ENDING_TONES[state] : "plain";
      this.#tell(event, { kind: "note", tone, text: textOf(reason) });
    }
  }

  #fromAgent(event: StoredEvent): void {
    const { type, payload } = event;
    if (type === "status") this.#status(event);
    if (type === "log") this.#log(event);

    if (type === "command") {
      const cmd = textOf(payload.cmd);
      const output = payload.output === undefined ? undefined : textOf(payload.output);
      const [exitCode, durationMs] = [payload.exit_code, payload.duration_ms].map(numberOf);
      this.#finish(event, cmd, { kind: "command", cmd, output, exitCode, durationMs });
    }
    if (type === "file_edit") {
      const [path, patch] = [textOf(payload.path), textOf(payload.diff)];
      const isSinceCommit = payload.diff_base === "HEAD";
      const diff = patch ? { patch, isCut: payload.diff_cut === true, isSinceCommit } : undefined;
      this.#finish(event, path, { kind: "edit", path, action: textOf(payload.action), diff });
    }
  }

  #status(event: StoredEvent): void {
    const [status, detail] = [textOf(event.payload.status), textOf(event.payload.detail)];
    if (LIFECYCLE_STATUSES.includes(status)) return;
    this.activity = status === "THINKING" ? "" : detail;
    const last = this.#entries.at(-1);

    if (status === "THINKING") {
      if (detail) this.#tell(event, { kind: "said", role: this.#role(), text: detail });
    } else if (status !== "READING" || !detail) {
      this.#tell(event, { kind: "activity", status, detail });
    } else if (last?.kind === "reads" && last.subjects.length < MAX_READS) {
      this.#replaceLast({ ...last, subjects: [...last.subjects, detail] });
    } else {
      this.#tell(event, { kind: "reads", subjects: [detail] });
    }
  }

  #log(event: StoredEvent): void {
    const text = textOf(event.payload.message);
    const last = this.#entries.at(-1);

    if (/^Still running after \d+ s: /.test(text)) this.activity = text;
    else if (
      last?.kind === "output" &&
      last.lines < MAX_LINES &&
      last.text.length < MAX_OUTPUT_LENGTH
    ) {
      this.#replaceLast({ ...last, text: `${last.text}\n${text}`, lines: last.lines + 1 });
    } else this.#tell(event, { kind: "output", text, lines: 1 });
  }

  /** A command or an edit takes the place of the line that announced it. */
  #finish(event: StoredEvent, subject: string, content: Content): void {
    this.activity = "";
    const from = Math.max(0, this.#entries.length - PARALLEL_CALLS);
    const recent = this.#entries.slice(from);
    const at = recent.findLastIndex((it) => it.kind === "activity" && it.detail === subject);
    const announced = recent[at];

    if (announced) this.#entries[from + at] = { ...content, id: announced.id, at: announced.at };
    else this.#tell(event, content);
  }

  #warn(event: StoredEvent, word: string): void {
    const text = `${word}: ${textOf(event.payload.message)}`;
    this.#tell(event, { kind: "note", tone: "warning", text });
  }

  #tell({ seq, ts }: StoredEvent, content: Content | undefined): void {
    if (content?.kind === "gate") {
      const earlier = this.#entries[this.#latestGate];
      if (earlier?.kind === "gate")
        this.#entries[this.#latestGate] = { ...earlier, isLatest: false };
      this.#latestGate = this.#entries.length;
    }
    if (content) this.#entries.push({ ...content, id: String(seq), at: Date.parse(ts) });
  }

  #replaceLast(entry: Entry): void {
    this.#entries[this.#entries.length - 1] = entry;
  }

  #role(): string {
    return textOf(this.#position.role) || "agent";
  }
}

function entryOf({ id, kind, by, at, body, path, line }: Message): Entry {
  const did = kind === "inline" ? `commented on ${path}${line ? `:${line}` : ""}` : DEEDS[kind];
  return { kind: "message", id, at: Date.parse(at), by, did, text: body };
}
