// The events of `go test -json`, less the output of the tests that passed. hooks/go.cjs adds three
// kinds: "text" for a line that is not JSON, "folders" for where each package is, and "end".
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { parseJson } from "../../text/text.ts";
import type { Failure, Report, ReportedTest } from "../combine.ts";
import { withLine } from "./line-reader.ts";

const event = z.object({
  Action: z.string(),
  Package: z.string().optional(),
  Test: z.string().default(""),
  Output: z.string().default(""),
});

/** A test, or under the empty name the package itself. */
interface State {
  action: string;
  output: string;
}

export function readGoTest(text: string): Report {
  const packages = new Map<string, Map<string, State>>();
  const folders = new Map<string, string>();
  let buildOutput = "";
  let ending = "";

  for (const line of text.split("\n")) {
    const { data } = event.safeParse(parseJson(line));
    if (!data) continue;
    const { Action: action, Test: test } = data;
    const output = data.Output.replace(/\n$/, "");
    // Before Go 1.24, a package that could not be built has only this line.
    const [, unbuilt] = /^FAIL\s+(\S+) \[(?:build|setup) failed\]$/.exec(output) ?? [];
    const name = data.Package ?? unbuilt;

    if (action.startsWith("end")) ending = action;
    else if (action === "folders") {
      for (const [, name = "", path = ""] of output.matchAll(/^(\S+) (.+)$/gm))
        folders.set(name, path);
    } else if (!name) buildOutput += `${output}\n`;
    else {
      const states = packages.get(name) ?? new Map<string, State>();
      const state = states.get(test) ?? { action: "run", output: "" };
      packages.set(name, states.set(test, state));
      if (unbuilt && !test) state.action = "unbuilt";
      else if (action === "output") state.output = withOutput(state.output, output);
      // With -count, a test that has failed once has failed.
      else if (!/^(fail|unbuilt)$/.test(state.action)) state.action = action;
    }
  }

  const read = [...packages]
    .sort(([a], [b]) => a.localeCompare(b, "en"))
    .map(([name, states]) => readPackage(name, states, folders.get(name), buildOutput));
  const tests = read.flatMap((it) => it.tests);
  const hasStopped = ending === "end-failfast" && tests.some(({ status }) => status === "failed");
  return {
    runner: "go test",
    tests,
    complete: ending !== "" && !hasStopped && read.every((it) => it.complete),
  };
}

/** The lines that say how a test ended are kept, however much it printed before. */
function withOutput(output: string, line: string): string {
  if (line.startsWith("=== ")) return output;
  return /^(panic: |FAIL$|PASS$)/.test(line) ? `${line}\n${output}` : withLine(output, line);
}

function readPackage(
  scope: string,
  states: Map<string, State>,
  folder: string | undefined,
  buildOutput: string,
): Omit<Report, "runner"> {
  const whole = states.get("") ?? { action: "run", output: "" };
  states.delete("");
  const failAsWhole = (failure: Failure): ReportedTest => ({
    scope,
    file: folder,
    names: [],
    status: "failed",
    failure,
  });
  if (whole.action === "unbuilt") {
    const own = buildOutput
      .split(/^(?=# )/m)
      .filter((it) => it.split(/\s/)[1]?.replace(/_test$/, "") === scope);
    return {
      tests: [failAsWhole({ kind: "load", message: own.join("") || buildOutput })],
      complete: true,
    };
  }

  const allOutput = [whole, ...states.values()].map(({ output }) => output).join("");
  const hasTimedOut = /^panic: test timed out/m.test(allOutput);
  const parents = ancestorsOf([...states.keys()]);
  const isActive = ([name, { action }]: [string, State]): boolean =>
    /^(run|cont)$/.test(action) && !parents.has(name);
  const active = [...states].filter(isActive);
  // Of several tests that ran side by side, nothing says which one crashed the program.
  if (whole.action === "fail" && (hasTimedOut || active.length === 1)) {
    for (const [, state] of active) state.action = "crash";
  }

  const hasFailed = ({ action }: State): boolean => action === "fail" || action === "crash";
  const failedParents = ancestorsOf(
    [...states].filter(([, it]) => hasFailed(it)).map(([name]) => name),
  );
  const files = folder ? filesOfTests(folder) : new Map<string, string>();
  const tests = [...states].flatMap(([name, state]): ReportedTest[] => {
    const test = { scope, names: [name], file: files.get(name.split("/")[0] ?? "") };
    if (!hasFailed(state)) {
      const status = ({ pass: "passed", skip: "skipped" } as const)[state.action];
      return status && !parents.has(name) ? [{ ...test, status }] : [];
    }
    if (failedParents.has(name)) return [];

    // A subtest's panic is printed under the test that it belongs to.
    const panic = /^panic: .*/m.exec(states.get(name.split("/")[0] ?? "")?.output ?? "")?.[0];
    const isError = panic || state.action === "crash" || /race detected/.test(state.output);
    const kind =
      state.action === "crash" && hasTimedOut ? "timeout" : isError ? "error" : "assertion";
    const message =
      panic && !state.output.includes(panic) ? `${panic}\n${state.output}` : state.output;
    return [{ ...test, status: "failed", failure: { kind, message } }];
  });

  if (whole.action !== "fail") return { tests, complete: /^(pass|skip)$/.test(whole.action) };
  if (!tests.some(({ status }) => status === "failed")) {
    tests.push(failAsWhole({ kind: hasTimedOut ? "timeout" : "error", message: allOutput }));
  }
  // A test program that gets to its end prints one of these words on a line of its own.
  return { tests, complete: /^(FAIL|PASS)$/m.test(whole.output) };
}

function ancestorsOf(names: string[]): Set<string> {
  return new Set(
    names.flatMap((name) => [...name.matchAll(/\//g)].map(({ index }) => name.slice(0, index))),
  );
}

/** Go does not say which file a test is in. */
function filesOfTests(folder: string): Map<string, string> {
  const paths = readdirSync(folder)
    .filter((name) => name.endsWith("_test.go"))
    .map((name) => join(folder, name));
  const pairs = paths.flatMap((path) =>
    [...readFileSync(path, "utf8").matchAll(/^\s*func ((?:Test|Example|Fuzz)\w*)\(/gm)].map(
      ([, name = ""]) => [name, path] as const,
    ),
  );
  return new Map(pairs);
}
