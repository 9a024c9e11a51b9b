// Finds an environment that works for a repository, before any model is paid to work in it.
import type { BuiltEnvironment } from "../environment/built.ts";
import type { ExplicitSettings } from "../environment/detect.ts";
import { PermanentError, UsageError } from "../errors/errors.ts";
import { checksOf } from "../store/measurement.ts";
import type { EnvironmentProblem, Proof } from "../store/proofs.ts";
import type { Store } from "../store/store.ts";
import { buildEnvironment } from "../toolchains/build-environment.ts";
import { type AlreadyRed, alreadyRed, baseResultsId } from "./base-results.ts";
import { detectAt, REPOSITORY_FILE, readExplicitSettings } from "./candidates.ts";
import { problemOf, ranTests } from "./diagnosis.ts";
import { digest } from "./digest.ts";
import { type Attempt, type ProvingParts, proveCandidates } from "./prove.ts";
import type { Requester } from "./requester.ts";
import { takeTurn } from "./take-turns.ts";

export type ProvisionParts = ProvingParts & { store: Pick<Store, "proofs"> };

export interface ProvisionSubject {
  /** The base branch's commit. The mirror must have it. */
  commit: string;
  explicit: ExplicitSettings;
  /** Proves it even if it has been proved, as when its setup has since failed for a run. */
  again?: boolean;
}

export type Provisioned =
  | {
      state: "ready";
      built: BuiltEnvironment;
      /** Of this commit if it has been measured, and else of the last one that was. */
      alreadyRed: AlreadyRed | undefined;
    }
  | { state: "needs_hosts"; hosts: string[]; problem: EnvironmentProblem }
  | { state: "unusable"; problem: EnvironmentProblem };

export async function provision(
  { commit, explicit, again }: ProvisionSubject,
  requester: Requester,
  parts: ProvisionParts,
): Promise<Provisioned> {
  const { caller, signal } = requester;
  const { repo } = caller;
  const { store, mirrors } = parts;
  const before = store.proofs.get(repo);
  const detection = await detectAt(mirrors.of(repo), commit, explicit);
  const key = digest(detection.candidates);

  // A failure holds only for those who were waiting for it, since a retry may follow a cure.
  const usable = (): Proof | undefined => {
    const proof = store.proofs.get(repo);
    const isFresh = proof?.at !== before?.at && proof?.commit === commit;
    return proof?.key === key && (isFresh || (!again && !proof.problem)) ? proof : undefined;
  };
  const prove = async (): Promise<Proof> => {
    const options = { commit, snapshot: "any" as const };
    const attempt = await proveCandidates(detection.candidates, options, requester, parts);
    if (attempt.state !== "fails" && attempt.measured) {
      store.baseResults.set(baseResultsId(attempt.built, caller, commit, parts), [
        attempt.measured,
      ]);
    }
    const notes = [...attempt.notes, ...detection.notes];
    const proof = { repo, key, commit, at: Date.now(), ...recordOf(attempt), notes };
    store.proofs.set(proof);
    return proof;
  };
  const line = digest([mirrors.of(repo).dir, key]);
  const proof = usable() ?? (await takeTurn(line, signal, async () => usable() ?? prove()));
  if (proof.problem) return refusal(proof.problem, proof.hosts);

  try {
    const built = await buildEnvironment(proof.environment, requester, parts);
    const known = store.baseResults.nearest(baseResultsId(built, caller, commit, parts));
    return { state: "ready", built, alreadyRed: alreadyRed(known) };
  } catch (error) {
    if (!(error instanceof PermanentError)) throw error;
    return refusal({ reason: error.message, advice: error.advice }, []);
  }
}

/** The best guess whose images can be built. Nothing is run in it, so its setup may well fail. */
export async function guessEnvironment(
  { commit, explicit }: ProvisionSubject,
  requester: Requester,
  parts: ProvingParts,
): Promise<BuiltEnvironment> {
  const { candidates } = await detectAt(parts.mirrors.of(requester.caller.repo), commit, explicit);
  for (const environment of candidates) {
    try {
      return await buildEnvironment(environment, requester, parts);
    } catch (error) {
      if (!(error instanceof PermanentError)) throw error;
      requester.progress(error.message);
    }
  }
  const bare = { toolchains: [], packages: [], services: [], variables: [], setup: [], verify: [] };
  return buildEnvironment({ ...bare, image: candidates[0]?.image }, requester, parts);
}

/**
 * Proves the environment that a commit's own .github/issuedock.yaml gives. An agent may have
 * written that, so no snapshot is used or made, and nothing is stored.
 */
export async function proveFromScratch(
  commit: string,
  requester: Requester,
  parts: ProvingParts,
): Promise<Provisioned> {
  const { caller } = requester;
  const mirror = parts.mirrors.of(caller.repo);
  const mend = (reason: string, advice: string): Provisioned => refusal({ reason, advice }, []);
  if (!(await mirror.readFile(commit, REPOSITORY_FILE))) {
    return mend(`The commit has no ${REPOSITORY_FILE}.`, "Write it, and commit it.");
  }

  let explicit: ExplicitSettings;
  try {
    explicit = await readExplicitSettings(mirror, commit, caller.settings());
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return mend(error.message, `Correct \`${REPOSITORY_FILE}\`.`);
  }

  const { candidates } = await detectAt(mirror, commit, explicit);
  const attempt = await proveCandidates(
    candidates,
    { commit, fromScratch: true },
    requester,
    parts,
  );
  if (attempt.state === "fails") return refusal(attempt.problem, attempt.hosts);

  const { built, measured } = attempt;
  const tests = measured ? checksOf(measured).filter(({ purpose }) => purpose === "test") : [];
  if (!measured || tests.length === 0) {
    return mend("There is nothing to verify with.", `Set \`verify\` in \`${REPOSITORY_FILE}\`.`);
  }
  // A file that is offered as the cure has to show that tests run.
  const failed = tests.find(({ exitCode }) => exitCode !== 0);
  if (failed && !tests.some(ranTests)) {
    return refusal(problemOf(failed, built.environment, measured.deniedHosts), []);
  }
  return { state: "ready", built, alreadyRed: alreadyRed([measured]) };
}

function refusal(problem: EnvironmentProblem, hosts: string[]): Provisioned {
  return hosts.length > 0
    ? { state: "needs_hosts", hosts, problem }
    : { state: "unusable", problem };
}

function recordOf(attempt: Attempt): Omit<Proof, "repo" | "key" | "commit" | "at" | "notes"> {
  if (attempt.state === "fails") {
    const { environment, problem, hosts } = attempt;
    const state = hosts.length > 0 ? "needs_hosts" : "unusable";
    return { state, environment, problem, hosts, versions: {}, deviations: [] };
  }
  const { environment, versions, deviations } = attempt.built;
  const state = attempt.measured ? "proved" : "nothing_to_prove";
  return { state, environment, versions, deviations, hosts: [] };
}
