import { closeSync, constants, fstatSync, openSync, readSync, writeFileSync } from "node:fs";
import { messageOf } from "../errors/errors.ts";
import { MAX_WAITING_CHARACTERS, MAX_WAITING_EVENTS } from "../protocol/event-limits.ts";
import {
  type AgentEvent,
  errorEvent,
  MAX_EVENT_LENGTH,
  parseEventLine,
} from "../protocol/events.ts";
import { LineReader } from "../protocol/lines.ts";

const POLL_MS = 100;
/** It is made again if the agent removed it, and a pipe in its place must not block the runner. */
const OPEN_FLAGS = constants.O_RDONLY | constants.O_CREAT | constants.O_NONBLOCK;

/** Follows the file that agents and the emit_* helpers append to. */
export class EventFile {
  readonly #path: string;
  readonly #emit: (event: AgentEvent) => void;
  readonly #buffer = Buffer.alloc(64 * 1024);
  #lines: LineReader;
  #offset = 0;
  #inode = 0;
  #linesThisRead = 0;
  readonly #warned = new Set<string>();

  constructor(path: string, emit: (event: AgentEvent) => void) {
    this.#path = path;
    this.#emit = emit;
    this.#lines = this.#newReader();

    // What an earlier boot left here was already sent.
    writeFileSync(path, "");
    setInterval(() => this.#read(), POLL_MS).unref();
  }

  /** Reads to the very end, once the writers are gone. */
  flush(): void {
    this.#read();
    this.#lines.flush();
  }

  #read(): void {
    try {
      this.#readNew();
    } catch (error) {
      this.#warnOnce(`Cannot read ${this.#path}: ${messageOf(error)}`, "bad_event");
    }
  }

  #readNew(): void {
    const file = openSync(this.#path, OPEN_FLAGS);
    try {
      const { size, ino } = fstatSync(file);
      if (size < this.#offset || ino !== this.#inode) {
        this.#lines = this.#newReader();
        this.#offset = 0;
        this.#inode = ino;
      }

      const limit = this.#offset + MAX_WAITING_CHARACTERS;
      this.#linesThisRead = 0;
      while (this.#offset < size) {
        // No more could be kept, and reading on would stop the heartbeat.
        if (this.#offset >= limit || this.#linesThisRead >= MAX_WAITING_EVENTS) {
          this.#warnOnce(`${this.#path} grows too fast; some events were skipped.`, "flood");
          this.#offset = size;
          break;
        }
        const length = readSync(file, this.#buffer, { position: this.#offset });
        if (length === 0) break;
        this.#offset += length;
        this.#lines.push(this.#buffer.subarray(0, length));
      }
    } finally {
      closeSync(file);
    }
  }

  #warnOnce(message: string, code: string): void {
    if (!this.#warned.has(message)) this.#emit(errorEvent(message, code));
    this.#warned.add(message);
  }

  #newReader(): LineReader {
    const tooLong = `Skipped an event that is longer than ${MAX_EVENT_LENGTH} characters.`;
    return new LineReader(MAX_EVENT_LENGTH, {
      line: (line) => {
        this.#linesThisRead++;
        if (line.includes("\ufffd")) {
          this.#warnOnce(`${this.#path} is not valid UTF-8, so some letters are lost.`, "encoding");
        }
        this.#emit(parseEventLine(line).event);
      },
      tooLong: () => this.#emit(errorEvent(tooLong, "bad_event")),
    });
  }
}
