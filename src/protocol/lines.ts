import { detectEncoding } from "../text/text.ts";

export interface LineHandlers {
  line(text: string): void;
  /** Called once for a line that is dropped because it passed `maxLength`. */
  tooLong(): void;
}

/** Turns chunks of bytes into lines, wherever they were cut, in bounded memory. */
export class LineReader {
  readonly #maxLength: number;
  readonly #on: LineHandlers;
  #decoder: TextDecoder | undefined;
  #start: Uint8Array = new Uint8Array();
  #partial = "";
  #skipping = false;

  constructor(maxLength: number, on: LineHandlers) {
    this.#maxLength = maxLength;
    this.#on = on;
  }

  push(chunk: Uint8Array): void {
    let bytes = chunk;
    if (!this.#decoder) {
      // It takes two bytes to tell the encoding.
      this.#start = Buffer.concat([this.#start, chunk]);
      if (this.#start.length < 2) return;

      this.#decoder = new TextDecoder(detectEncoding(this.#start));
      bytes = this.#start;
    }

    const parts = this.#decoder.decode(bytes, { stream: true }).split(/[\r\n]/);
    for (const [index, part] of parts.entries()) {
      if (index > 0) this.#finishLine();
      this.#extend(part);
    }
  }

  /** Gives out a last line that has no line end. */
  flush(): void {
    if (!this.#decoder) {
      this.#extend(new TextDecoder().decode(this.#start));
      this.#start = new Uint8Array();
    }
    this.#finishLine();
  }

  #extend(part: string): void {
    if (this.#skipping) return;
    this.#partial += part;
    if (this.#partial.length <= this.#maxLength) return;

    this.#partial = "";
    this.#skipping = true;
    this.#on.tooLong();
  }

  #finishLine(): void {
    if (this.#partial.trim() !== "") this.#on.line(this.#partial);
    this.#partial = "";
    this.#skipping = false;
  }
}
