// Reads a command's output as it streams, for the runners that take no hook.
import { StringDecoder } from "node:string_decoder";
import { stripVTControlCharacters } from "node:util";
import type { Report } from "./combine.ts";
import { bunReader } from "./readers/bun.ts";
import { compileErrorReader } from "./readers/compile-errors.ts";
import { ctestReader } from "./readers/ctest.ts";
import { googleTestReader } from "./readers/googletest.ts";
import type { LineReader } from "./readers/line-reader.ts";
import { tapReader } from "./readers/tap.ts";
import { zigReader } from "./readers/zig.ts";

const MAX_LINE_LENGTH = 4000;

/** Lines by which a build tool says that it has left tests out. */
const LEFT_OUT = new RegExp(
  [
    /^\[INFO\] .* \.* ?SKIPPED$/,
    /^\[ERROR\] COMPILATION ERROR/,
    /^\[ERROR\] .*(The forked VM terminated|There was a timeout)/,
    /^(> Task )?\S*:\w*[tT]est (UP-TO-DATE|SKIPPED)$/,
    /^(> Task )?\S*:compile\w+ FAILED$/,
    /Gradle Test Executor \d+' finished with non-zero exit value/,
    /ERR_PNPM_RECURSIVE_(RUN|EXEC)_FIRST_FAIL/,
    /^ *ERROR +run failed: command +exited/,
    /^lerna ERR! .* exited \d+ in/,
    /Tasks not run because their dependencies failed/,
  ]
    .map(({ source }) => source)
    .join("|"),
);

/** One stream of output. */
export class OutputReader {
  /** Whether a tool has said that some tests did not run. */
  hasLeftTestsOut = false;
  readonly #decoder = new StringDecoder();
  readonly #readers: LineReader[];
  readonly #compiler: LineReader;
  #rest = "";

  constructor(cwd: string) {
    this.#compiler = compileErrorReader(cwd);
    // CTest comes first, because it repeats the output of the programs that it runs.
    this.#readers = [ctestReader(), bunReader(cwd), zigReader(), googleTestReader(), tapReader()];
  }

  write(chunk: Buffer): void {
    const lines = (this.#rest + this.#decoder.write(chunk)).split("\n");
    this.#rest = lines.pop()?.slice(0, MAX_LINE_LENGTH) ?? "";
    for (const line of lines) this.#read(line);
  }

  /** Gives the reports of each kind of runner that was seen, the likeliest first. */
  end(): Report[][] {
    this.#read(this.#rest);
    return this.#readers.map((reader) => reader.reports().filter(({ tests }) => tests.length > 0));
  }

  compileErrors(): Report[] {
    return this.#compiler.reports();
  }

  #read(raw: string): void {
    const start = raw.slice(0, MAX_LINE_LENGTH).trimEnd();
    const line = start.includes("\x1b") ? stripVTControlCharacters(start) : start;
    if (LEFT_OUT.test(line)) this.hasLeftTestsOut = true;
    this.#compiler.read(line);
    for (const reader of this.#readers) reader.read(line);
  }
}
