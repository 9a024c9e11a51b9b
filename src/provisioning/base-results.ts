// What the checks do on a commit of the base branch. It is measured once, and kept.

import type { BuiltEnvironment } from "../environment/built.ts";
import type { Caller } from "../gateway/caller.ts";
import { AllowedHosts } from "../store/allowed-hosts.ts";
import type { BaseResultsId } from "../store/base-results.ts";
import { type Sample, sample } from "../store/gate-report.ts";
import { checksOf, failedSetup, type Measurement, runsOf } from "../store/measurement.ts";
import { digest } from "./digest.ts";
import { type MeasureOptions, measure, openSession, type Session } from "./measure.ts";
import { findStart } from "./recipe.ts";
import type { MeasuringParts, Requester } from "./requester.ts";
import { verifySteps } from "./steps.ts";
import { takeTurn } from "./take-turns.ts";

/** A test can begin to fail with no commit: on a date, or with a new release of a dependency. */
const FRESH_MS = 24 * 3_600_000;

/** What failed in each run on a commit of the base branch. */
export interface AlreadyRed {
  commit: string;
  tests: Sample<string>;
  /** The commands that failed with no failing test to show for it. */
  commands: string[];
}

/**
 * Does ahead what a run would wait for: measures a commit of the base branch unless that has been
 * done, and keeps its install and its caches.
 */
export async function prepareBase(
  { built, commit }: { built: BuiltEnvironment; commit: string },
  requester: Requester,
  parts: MeasuringParts,
): Promise<void> {
  const { setup, verify } = built.environment;
  if (setup.length + verify.length === 0) return;
  const session = await openSession("base", built, requester, parts);
  const options = { snapshot: "any", isAhead: true } as const;
  if (keptMeasurements(session, commit).length === 0) {
    return void (await baseMeasurements(session, commit, { times: 1, ...options }));
  }

  const { repo, settings } = requester.caller;
  const start = await findStart({ repo, built, commit, settings: settings() }, parts);
  if (start.wantsSnapshot || start.wantsCaches) {
    await measure(session, { commit, steps: [], ...options });
  }
}

/** Gives at least `times` measurements, unless setup fails. */
export function baseMeasurements(
  session: Session,
  commit: string,
  { times, snapshot, isAhead }: { times: 1 | 2 } & Pick<MeasureOptions, "snapshot" | "isAhead">,
): Promise<Measurement[]> {
  const { built, caller, signal, progress, parts, unshared } = session;
  const id = baseResultsId(built, caller, commit, parts);

  return takeTurn(digest([parts.mirrors.of(id.repo).dir, id]), signal, async () => {
    const known = keptMeasurements(session, commit);
    while (known.length < times) {
      progress(`Running the checks on the base${known.length > 0 ? " once more" : ""}`);
      const steps = verifySteps(built.environment);
      const result = await measure(session, {
        ...{ commit, steps, isAhead, learnFrom: known },
        snapshot: unshared ? undefined : snapshot,
      });
      // A registry may be down for a moment, so a failed setup is not remembered.
      if (failedSetup(result)) return known.length > 0 ? known : [result];

      known.push(result);
      if (unshared) unshared.push(result);
      else parts.store.baseResults.set(id, known);
    }
    return known;
  });
}

export function keptMeasurements(session: Session, commit: string): Measurement[] {
  const { built, caller, parts, unshared = [] } = session;
  const id = baseResultsId(built, caller, commit, parts);
  return [...parts.store.baseResults.get(id, Date.now() - FRESH_MS), ...unshared];
}

/** All that could change a result is in the id, including what the sandbox is given or may reach. */
export function baseResultsId(
  built: BuiltEnvironment,
  caller: Caller,
  commit: string,
  { store }: Pick<MeasuringParts, "store">,
): BaseResultsId {
  const { environment, image, services, bootstrap } = built;
  const { variables, setup, verify, testReport } = environment;
  const { secrets, secret_files, egress, limits, command_timeout } = caller.settings();
  const allowed = new AllowedHosts(store.db).list(caller.repo);
  const issue =
    [...setup, ...verify].some(({ run }) => run.includes("ISSUE_NUMBER")) && caller.issue;
  const given = [secrets, secret_files, egress, allowed, limits, command_timeout, issue];
  return {
    repo: caller.repo,
    environment: digest([image, services, bootstrap, variables, setup, verify, testReport, given]),
    commit,
  };
}

export function alreadyRed(measurements: Measurement[]): AlreadyRed | undefined {
  const [first] = measurements;
  if (!first || failedSetup(first)) return undefined;

  const tests: string[] = [];
  const commands: string[] = [];
  for (const { id, cmd } of checksOf(first)) {
    const runs = runsOf(id, measurements);
    if (runs.some(({ exitCode }) => exitCode === 0)) continue;

    const [failed = [], ...later] = runs.map(({ testRun }) =>
      (testRun?.tests ?? []).filter(({ status }) => status === "failed").map((test) => test.id),
    );
    const others = later.map((ids) => new Set(ids));
    for (const test of failed) if (others.every((ids) => ids.has(test))) tests.push(test);
    if (failed.length === 0) commands.push(cmd);
  }
  if (tests.length + commands.length === 0) return undefined;
  return { commit: first.commit, tests: sample(tests), commands };
}
