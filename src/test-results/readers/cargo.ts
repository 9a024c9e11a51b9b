// The output of `cargo test`. hooks/cargo.cjs adds lines that begin with a zero byte, for each
// program that was built, each error of the compiler, and the exit code.
import { basename } from "node:path";
import { stripVTControlCharacters } from "node:util";
import * as z from "zod";
import { parseJson } from "../../text/text.ts";
import type { Failure, Report, ReportedTest } from "../combine.ts";

const note = z
  .object({
    source: z.string(),
    kind: z.string(),
    executable: z.string(),
    error: z.string(),
    exitCode: z.number(),
  })
  .partial();
type Note = z.infer<typeof note>;
type Place = Pick<ReportedTest, "scope" | "file">;
type Part = Omit<Report, "runner">;

const HEADER = /^(?= +(?:Running (?:`(?!.*rustdoc )|.*\(.*-[0-9a-f]{16}\)$)|Doc-tests \S+$))/m;
const SUMMARY = /^test result: \w+\. (\d+) passed; (\d+) failed; (\d+) ignored;.*$/gm;

export function readCargoTest(transcript: string): Report {
  const notes = [...transcript.matchAll(/^\0(.*)$/gm)].map(
    ([, it = ""]) => note.safeParse(parseJson(it)).data ?? {},
  );
  const output = stripVTControlCharacters(transcript.replace(/^\0.*\n/gm, ""));
  const exitCode = notes.at(-1)?.exitCode;

  const errors = notes.filter(({ error }) => error);
  const unbuilt = [...new Map(errors.map((it) => [it.source, it])).values()].map(
    (target): ReportedTest => {
      const messages = errors
        .filter(({ source }) => source === target.source)
        .map(({ error }) => error);
      const failure = { kind: "load", message: [...new Set(messages)].join("") } as const;
      return { ...placeOf(target), names: [], status: "failed", failure };
    },
  );

  // Only a Cargo that went on to the end lists the targets that failed.
  const hasEnded = exitCode === 0 || /^error: \d+ targets? failed:$/m.test(output);
  const parts = output.split(HEADER).flatMap((section): Part[] => {
    const [header = ""] = section.split("\n", 1);
    const [, crate] = /^ +Doc-tests (\S+)$/.exec(header) ?? [];
    if (crate) {
      // Since the 2024 edition, a crate's doc tests may run in two batches.
      const batches = section.split(/^(?=running \d+ tests?$)/m).slice(1);
      return [joinParts(batches.map((it) => readBatch(it, { scope: `${crate} (doc)` })))];
    }
    const target = notes.find(
      ({ executable }) => executable && header.includes(`/${basename(executable)}`),
    );
    if (!target || header.includes("--crate-name")) return [];

    const place = placeOf(target);
    const hasFailed = /error: test failed, to rerun pass/.test(section);
    const part = /^running \d+ tests?$/m.test(section)
      ? readBatch(section, place)
      : { tests: [], complete: true };
    if (hasFailed && !part.tests.some(({ status }) => status === "failed")) {
      part.tests.push({
        ...place,
        names: [],
        status: "failed",
        failure: readFailure(section.slice(-2000)),
      });
    } else if (hasEnded && !hasFailed && !/^running \d+ tests?$/m.test(section)) {
      // A program with a harness of its own is one test.
      part.tests.push({ ...place, names: [], status: "passed" });
    }
    return [part];
  });
  return { runner: "cargo test", ...joinParts([{ tests: unbuilt, complete: hasEnded }, ...parts]) };
}

/** A library's tests are in files of which Cargo names only the first. */
function placeOf({ source, kind }: Note): Place {
  return { scope: source, file: kind === "test" ? source : undefined };
}

function joinParts(parts: Part[]): Part {
  const tests = parts.flatMap((it) => it.tests);
  // A doc test is named after its line, so those of one item are told apart by their order.
  const lineOf = ({ names: [name = ""] }: ReportedTest): number =>
    Number(/\(line (\d+)\)/.exec(name)?.[1] ?? 0);
  return {
    tests: tests
      .sort((a, b) => lineOf(a) - lineOf(b))
      .map((test) => ({
        ...test,
        names: test.names.map((it) => it.replace(/( -)? \(line \d+\)/, "")),
      })),
    complete: parts.every((it) => it.complete),
  };
}

/** Tests can print anything in between, so the names count only if they add up to the summary. */
function readBatch(output: string, place: Place): Part {
  const [progress = ""] = output.split(/^(?:failures|successes):$/m, 1);
  const outcomes = new Map(
    [
      ...progress.matchAll(/\btest (\S.*?)(?: - should panic| - compile(?: fail)?)? \.\.\. (\w*)/g),
    ].map(([, name = "", outcome]) => [name, outcome]),
  );
  const summary = [...output.matchAll(SUMMARY)].at(-1);
  const [, list = ""] =
    /\nfailures:\n((?: {4}.*\n)+)\n$/.exec(output.slice(0, summary?.index)) ?? [];
  const failed = new Set(
    list
      .split("\n")
      .map((it) => it.trim())
      .filter(Boolean),
  );

  const messages = new Map(
    output
      .split(/^---- /m)
      .slice(1)
      .map((it) => [it.slice(0, it.indexOf(" stdout ----")), it.slice(it.indexOf("\n"))]),
  );
  const tests = [...new Set([...outcomes.keys(), ...failed])].flatMap((name): ReportedTest[] => {
    const outcome = outcomes.get(name);
    const test = { ...place, names: [name] };
    if (failed.has(name) || (!summary && outcome === "FAILED")) {
      const [message = ""] = (messages.get(name) ?? "").split(/^failures:$/m, 1);
      return [{ ...test, status: "failed", failure: readFailure(message) }];
    }
    if (outcome === "ignored") return [{ ...test, status: "skipped" }];
    return summary || outcome === "ok" ? [{ ...test, status: "passed" }] : [];
  });
  if (!summary) return { tests, complete: false };

  const count = (status: string): number => tests.filter((it) => it.status === status).length;
  const complete = ["passed", "failed", "skipped"].every(
    (it, index) => count(it) === Number(summary[index + 1]),
  );
  return { tests: complete ? tests : tests.filter(({ status }) => status === "failed"), complete };
}

function readFailure(output: string): Failure {
  const message = output.replace(/^note: run with `RUST_BACKTRACE.*/m, "");
  if (/^Couldn't compile the test/m.test(message)) return { kind: "load", message };
  const isAssertion =
    /(^|')assertion\b.* failed|did not panic as expected|did not contain expected/m.test(message);
  return { kind: isAssertion ? "assertion" : "error", message };
}
