// Tries candidate environments on a commit, best first, until one works.
import type { BuiltEnvironment } from "../environment/built.ts";
import { describeSource } from "../environment/describe.ts";
import type { Environment } from "../environment/environment.ts";
import { PermanentError } from "../errors/errors.ts";
import { failedSetup, type Measurement } from "../store/measurement.ts";
import type { EnvironmentProblem } from "../store/proofs.ts";
import { type BuildParts, buildEnvironment } from "../toolchains/build-environment.ts";
import { type MeasureOptions, measure, openSession, type Session } from "./measure.ts";
import type { MeasuringParts, Requester } from "./requester.ts";
import { verifySteps } from "./steps.ts";
import { judgeTrial } from "./trial.ts";

/** A guess must not be given up for good because a registry stumbled. */
const PASSING_FAULT =
  /ETIMEDOUT|ECONNRESET|EAI_AGAIN|socket hang up|timed out|\b(429|50[234]) [A-Z]/;

export type ProvingParts = BuildParts & MeasuringParts;

interface Works {
  state: "works" | "doubtful";
  built: BuiltEnvironment;
  /** Absent when there was nothing to run. */
  measured?: Measurement;
  notes: string[];
}

interface Fails {
  state: "fails";
  environment: Environment;
  problem: EnvironmentProblem;
  hosts: string[];
  notes: string[];
}

export type Attempt = Works | Fails;
type Options = Pick<MeasureOptions, "commit" | "snapshot"> & Pick<Session, "fromScratch">;

export async function proveCandidates(
  candidates: Environment[],
  options: Options,
  requester: Requester,
  parts: ProvingParts,
): Promise<Attempt> {
  // To verify nothing is no cure for checks that cannot run.
  const hasTests = ({ verify }: Environment): boolean => verify.some((it) => it.purpose === "test");
  const worthTrying = candidates.some(hasTests) ? candidates.filter(hasTests) : candidates;

  const attempts: Attempt[] = [];
  for (const environment of worthTrying) {
    const last = attempts.at(-1);
    if (last) requester.progress(`${whyNot(last)} Trying another way.`);
    attempts.push(await tryCandidate(environment, options, requester, parts));
    if (attempts.at(-1)?.state === "works") break;
  }

  const best =
    attempts.find(({ state }) => state === "works") ??
    attempts.find((it) => it.state === "fails" && it.hosts.length > 0) ??
    attempts.find(({ state }) => state === "doubtful") ??
    attempts[0];
  if (!best) throw new Error("Detection gave no candidate.");
  const others = attempts.filter((it) => it !== best).map(whyNot);
  return { ...best, notes: [...others, ...best.notes] };
}

async function tryCandidate(
  environment: Environment,
  options: Options,
  requester: Requester,
  parts: ProvingParts,
): Promise<Attempt> {
  try {
    const built = await buildEnvironment(environment, requester, parts);
    if (environment.setup.length + environment.verify.length === 0) {
      return { state: "works", built, notes: [] };
    }

    const { commit, snapshot, fromScratch } = options;
    const session = { ...(await openSession("proof", built, requester, parts)), fromScratch };
    const measureOnce = (): Promise<Measurement> =>
      measure(session, { commit, snapshot, steps: verifySteps(environment), reported: true });
    requester.progress("Trying the setup and the checks");
    const first = await measureOnce();
    const measured = PASSING_FAULT.test(failedSetup(first)?.output ?? "")
      ? await measureOnce()
      : first;

    const trial = judgeTrial(environment, measured);
    if (trial.state === "fails") return { ...trial, environment, notes: [] };

    const kept = new Set(verifySteps(trial.environment).map(({ id }) => id));
    const commands = measured.commands.filter(({ name, id }) => name === "setup" || kept.has(id));
    return {
      state: trial.state,
      built: { ...built, environment: trial.environment },
      measured: { ...measured, commands },
      notes: trial.notes,
    };
  } catch (error) {
    if (!(error instanceof PermanentError) || requester.signal.aborted) throw error;
    const [reason = "", ...rest] = error.message.split("\n");
    const problem = { reason, advice: error.advice, detail: rest.join("\n") || undefined };
    return { state: "fails", environment, problem, hosts: [], notes: [] };
  }
}

function whyNot(attempt: Attempt): string {
  const { setup, verify } =
    attempt.state === "fails" ? attempt.environment : attempt.built.environment;
  const source = (verify.at(-1) ?? setup[0])?.source;
  const name = source ? `A guess from ${describeSource(source)}` : "A guess";
  const why = attempt.state === "fails" ? attempt.problem.reason : "No test was seen to run.";
  return `${name} was passed over. ${why}`;
}
