import { regressionRequest, repairRequest } from "../../briefing/follow-ups.ts";
import { settingsFor } from "../../config/schema.ts";
import type { CommandResult, CommandsJob, JobResult } from "../../protocol/jobs.ts";
import { type Bench, type Evidence, headOf, planOf, type Run, stepOf } from "../../store/run.ts";
import { countTests } from "../../test-results/counts.ts";
import * as endings from "../endings.ts";
import { changedTests, describeBench, isRegression, measure, weakenedTests } from "../evidence.ts";
import { gateName } from "../names.ts";
import type { Parts } from "../parts.ts";
import { setupKeyOf } from "../warm/recipe.ts";
import { stop } from "./end.ts";
import { advance, sendBack } from "./pipeline.ts";

const BENCH_RUNS = 3;

/** The command once, or `times` times, if there is one. */
export function commandNamed(
  name: string,
  cmd: string | undefined,
  times = 1,
): CommandsJob["commands"] {
  return cmd ? Array.from({ length: times }, () => ({ name, cmd })) : [];
}

/** The checks on the change, and then on the commit that it began from. */
export async function gateJob(run: Run, parts: Parts): Promise<CommandsJob> {
  const { tools, setup, verify, bench, steps } = planOf(run);
  const { base, tests } = await comparison(run, parts);
  const isTester = run.pr
    ? steps.some(({ kind }) => kind === "tester")
    : stepOf(run)?.kind === "tester";
  const benches = commandNamed("bench", isTester ? bench : undefined, BENCH_RUNS);

  const onBase = settingsFor(parts.config(), run.repo).evidence ? verify : undefined;
  const compared = [
    ...benches,
    ...commandNamed("verify", knownBase(run, base) ? undefined : onBase),
    ...(onBase && tests.length > 0 ? [{ name: "new tests", cmd: onBase, withFiles: tests }] : []),
  ];
  return {
    kind: "commands",
    checkout: { commit: headOf(run), branch: run.branch },
    tools,
    commands: [...commandNamed("setup", setup), ...commandNamed("verify", verify), ...benches],
    setupKey: await setupKeyOf(run, parts),
    baseline:
      compared.length > 0
        ? { commit: base, commands: [...commandNamed("setup", setup), ...compared] }
        : undefined,
  };
}

/** After the gate: go on, send back for repair, or give up. */
export async function judge(run: Run, result: JobResult, parts: Parts): Promise<void> {
  const { config, store, sandboxes } = parts;
  const broken = endings.ofJob(result);
  if (broken) return stop(run, broken, parts);

  const commit = headOf(run);
  const failure = endings.firstFailure(result.commands);
  const bench = benchOf(commit, result);
  const regression = bench && isRegression(bench) ? describeBench(bench) : undefined;
  const passed = !failure && !regression;
  const commands = result.commands.filter(({ name }) => name !== "bench");
  const evidence = passed ? await evidenceOf(run, result.baseline ?? [], parts) : undefined;
  const last = failure ?? commands.at(-1);

  store.db.transaction(() => {
    const tests = countTests(last?.output ?? "");
    const payload = { commit, passed, cmd: last?.cmd, tests, evidence, bench };
    store.events.append(run, { type: "gate.result", payload });

    if (passed) {
      const gate = planOf(run).verify ? { commit, commands, evidence } : undefined;
      return advance(store.runs.update(run.id, { gate, bench: bench ?? run.bench }), parts);
    }
    const worse = `The benchmark is over 10% worse: ${regression}.`;
    if (run.repairs >= settingsFor(config(), run.repo).repairs)
      return stop(run, failure ? endings.gateFailed(failure, run) : endings.slower(worse), parts);

    const followUp = failure ? repairRequest(failure) : regressionRequest(worse);
    sendBack(run, { purpose: "repair", repairs: run.repairs + 1, followUp }, parts);
    store.events.append(run, {
      type: "status",
      payload: { status: "REPAIRING", detail: failure ? `${failure.cmd} failed` : worse },
    });
  });
  await sandboxes.remove(gateName(run));
}

async function comparison(
  run: Run,
  { mirrors }: Parts,
): Promise<{ base: string; tests: string[] }> {
  const mirror = mirrors.of(run.repo);
  const ends = [planOf(run).baseCommit, headOf(run)];
  const base = await mirror.read(ends, "merge-base", ...ends);
  return { base, tests: await changedTests(mirror, base, headOf(run)) };
}

/** An earlier gate of this run may have tried the same base. */
function knownBase({ gate }: Run, base: string): Evidence["base"] {
  return gate?.evidence?.baseCommit === base ? gate.evidence.base : undefined;
}

async function evidenceOf(run: Run, onBase: CommandResult[], parts: Parts): Promise<Evidence> {
  const { base, tests } = await comparison(run, parts);
  const outcome = <T>(name: string, passed: T, failed: T): T | undefined => {
    const command = onBase.find((it) => it.name === name);
    return command && (command.exitCode === 0 ? passed : failed);
  };
  return {
    baseCommit: base,
    base: outcome<Evidence["base"]>("verify", "green", "red") ?? knownBase(run, base),
    tests,
    before: outcome<Evidence["before"]>("new tests", "pass", "fail"),
    ...(await weakenedTests(parts.mirrors.of(run.repo), base, headOf(run))),
  };
}

function benchOf(commit: string, { commands, baseline = [] }: JobResult): Bench | undefined {
  const runs = commands.filter(({ name }) => name === "bench");
  const head = measure(runs);
  const base = measure(baseline.filter(({ name }) => name === "bench"));
  return (
    head && {
      commit,
      cmd: runs[0]?.cmd ?? "",
      unit: head.unit,
      head: head.value,
      base: base?.unit === head.unit ? base.value : undefined,
    }
  );
}
