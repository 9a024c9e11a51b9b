// Measures a change and its base, each in a fresh sandbox, and reports what that showed.
import type { BuiltEnvironment } from "../environment/built.ts";
import { PermanentError } from "../errors/errors.ts";
import { baseMeasurements, baseResultsId, keptMeasurements } from "../provisioning/base-results.ts";
import { measure, openSession, type Session } from "../provisioning/measure.ts";
import type { MeasuringParts, Requester } from "../provisioning/requester.ts";
import { verifySteps } from "../provisioning/steps.ts";
import { type GateEvidence, type GateReport, sample } from "../store/gate-report.ts";
import { checksOf, failedSetup, type Measurement } from "../store/measurement.ts";
import { benchmark } from "./bench.ts";
import { type Change, readChange } from "./change.ts";
import { type ChangedTests, changedTests } from "./changed-tests.ts";
import { startEvidence } from "./evidence.ts";
import { SideWork } from "./side-work.ts";
import { restoreTestCommand } from "./test-command.ts";
import { type Findings, judge, type Verdict } from "./verdict.ts";
import { weakenedTests } from "./weakened-tests.ts";

export interface GateSubject {
  /** The base's environment. */
  built: BuiltEnvironment;
  /** A commit of the base branch. The change is compared with the last one that `head` has too. */
  base: string;
  head: string;
  /** A benchmark to compare the two by. */
  bench?: string;
  /** The change itself proposes `built`, as for `agent:setup`, so no snapshot is used or made. */
  proposed?: boolean;
  /** A stranger may have written or chosen `base`, so nothing that is found is kept for other runs. */
  sharesNothing?: boolean;
}

interface Checked {
  verdict: Verdict;
  findings: Findings;
  measured?: Pick<GateEvidence, "before" | "oldTests">;
}

export async function runGate(
  subject: GateSubject,
  requester: Requester,
  parts: MeasuringParts,
): Promise<GateReport> {
  return (await examineChange(subject, requester, parts)).report;
}

/** As `runGate`, and also gives what was measured on the change itself. */
export async function examineChange(
  { built, base, head, bench, proposed, sharesNothing }: GateSubject,
  requester: Requester,
  parts: MeasuringParts,
): Promise<{ report: GateReport; onHead: Measurement[] }> {
  const mirror = parts.mirrors.of(requester.caller.repo);
  const change = await readChange(mirror, base, head);
  const tests = await changedTests(mirror, change);
  const session = {
    ...(await openSession("gate", built, requester, parts)),
    fromScratch: proposed,
    unshared: sharesNothing ? [] : undefined,
  };

  const side = new SideWork(session);
  const { verdict, findings, measured } = await check(session, side, change, tests).finally(() =>
    side.close(),
  );
  requester.signal.throwIfAborted();

  const benched = verdict.passed && bench ? await benchmark(session, change, bench) : undefined;
  const passed = benched?.passed ?? verdict.passed;
  const weakened = passed ? await weakenedTests(mirror, change) : undefined;

  const report: GateReport = {
    ...verdict,
    commit: head,
    passed,
    inContainer: parts.config().runtime !== "process",
    commands: [...verdict.commands, ...(benched?.commands ?? [])],
    base: { commit: change.base, state: stateOf(findings.base) },
    evidence: weakened && {
      testFiles: sample(tests.written.map(({ path }) => path)),
      ...measured,
      deleted: sample(weakened.deleted),
      skipped: sample(weakened.skipped),
    },
    bench: benched?.bench,
    deniedHosts: [...new Set(findings.head.flatMap(({ deniedHosts }) => deniedHosts))],
    deviations: built.deviations,
  };
  return { report, onHead: findings.head };
}

async function check(
  session: Session,
  side: SideWork,
  change: Change,
  tests: ChangedTests,
): Promise<Checked> {
  const { built, caller, parts } = session;
  const { setup, verify } = built.environment;
  const settings = caller.settings();
  const oldCommand = await restoreTestCommand(parts.mirrors.of(caller.repo), change, verify);
  const findings: Findings = {
    head: [],
    base: keptMeasurements(session, change.base),
    edits: { files: change.files, editsTestCommand: oldCommand.length > 0 },
    strict: settings.gate === "strict",
  };
  if (setup.length + verify.length === 0) return { verdict: judge(findings), findings };

  const known = parts.store.baseResults.nearest(baseResultsId(built, caller, change.base, parts));
  const measureHead = (): Promise<Measurement> =>
    side.run((session) => {
      const isSecondTry = findings.head.length > 0;
      session.progress(`Running the checks${isSecondTry ? " once more" : ""}`);
      const steps = verifySteps(built.environment);
      const learnFrom = findings.base.length > 0 ? findings.base : known;
      return measure(session, {
        commit: change.head,
        steps,
        learnFrom,
        isSecondTry,
        reported: true,
      });
    });
  const measureBase = async (times: 1 | 2): Promise<void> => {
    try {
      findings.base = await side.run((session) =>
        baseMeasurements(session, change.base, { times, snapshot: "portable" }),
      );
    } catch (error) {
      // After a passing fault the whole gate is tried again, or a red base could cost a repair.
      if (!(error instanceof PermanentError)) throw error;
      session.progress(`Could not run the checks on the base: ${error.message}`);
    }
  };

  const wantsEvidence = settings.evidence && verify.length > 0;
  const firstRuns = Promise.all([measureHead(), wantsEvidence && measureBase(1)]);
  const evidence = wantsEvidence
    ? startEvidence(side, change, { tests, oldCommand }, known)
    : undefined;
  findings.head.push((await firstRuns)[0]);

  let verdict = judge(findings);
  const mayBeExcused = !verdict.passed && !findings.strict && verify.length > 0;
  if (mayBeExcused && !wantsEvidence) await measureBase(1);

  // The base's word is taken only once it has said it twice, and so is a failure of the change.
  for (let confirmed = false; ; ) {
    verdict = judge(findings);
    if (!confirmed && leansOnBase(verdict, findings, wantsEvidence)) {
      confirmed = true;
      await measureBase(2);
    } else if (!verdict.passed && !hasFailedTwice(findings.head)) {
      findings.head.push(await measureHead());
    } else break;
  }
  return { verdict, findings, measured: verdict.passed ? await evidence?.(findings) : undefined };
}

/** Whether the verdict, or what is said of it, rests on something that the base may do by chance. */
function leansOnBase(verdict: Verdict, { base }: Findings, wantsEvidence: boolean): boolean {
  const { passed, commands, alreadyRed, vanished } = verdict;
  const isExcused = commands.some(({ outcome }) => outcome === "excused");
  const seemsMended = passed && wantsEvidence && stateOf(base) === "red";
  return isExcused || seemsMended || alreadyRed.count + vanished.count > 0;
}

/** A run whose setup failed has not tried the checks. */
function hasFailedTwice(head: Measurement[]): boolean {
  const unprepared = head.filter(failedSetup).length;
  return unprepared >= 2 || head.length - unprepared >= 2;
}

function stateOf(base: Measurement[]): "green" | "red" | undefined {
  const states = base.map(checksOf).map((checks) => {
    if (checks.length === 0) return undefined;
    return checks.every(({ exitCode }) => exitCode === 0) ? "green" : "red";
  });
  // A base that was red once and green once is neither.
  return new Set(states).size === 1 ? states[0] : undefined;
}
