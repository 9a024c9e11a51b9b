// Runs the tests of a reviewer's findings, each in a fresh sandbox: on the head, on the base, and
// with the fix.

import type { BuiltEnvironment } from "../../environment/built.ts";
import type { Mirror } from "../../git/mirror.ts";
import { openSession } from "../../provisioning/measure.ts";
import type { MeasuringParts, Requester } from "../../provisioning/requester.ts";
import {
  type Claim,
  type Confirmation,
  type Finding,
  type FindingsProof,
  isStanding,
  type WhyUnconfirmed,
} from "../../store/findings.ts";
import { failedSetup, type Measurement } from "../../store/measurement.ts";
import { clip } from "../../text/text.ts";
import { readChange } from "../change.ts";
import { deriveCommit, type Edit } from "../derived-commit.ts";
import { measureVariant } from "../evidence.ts";
import { SideWork } from "../side-work.ts";
import { isTestFile } from "../test-files.ts";
import {
  editsBetween,
  type Files,
  isPlaceForTest,
  quotedLines,
  readFiles,
  withFix,
  withTest,
} from "./edits.ts";
import { judgeFix, judgeTest, obstacleIn, repeats, resultOn } from "./judge.ts";
import { isInDiff, type PullDiff, suggestionsFor } from "./suggestions.ts";

const MAX_QUOTED = 500;

export interface Claims {
  built: BuiltEnvironment;
  /** A commit of the base branch, and the commit that was reviewed. */
  base: string;
  head: string;
  claims: Claim[];
  /** Those of the pull request's earlier reviews. */
  earlier: Finding[];
  /** What the gate has measured on `head` already. */
  onHead?: Measurement[];
}

/** What the proofs of one review share. */
interface Bench extends PullDiff {
  mirror: Mirror;
  files: Files;
  /** The head as it is. */
  plain: Measurement | undefined;
  measure(commit: string, edits: Edit[], what: string): Promise<Measurement>;
}

export async function proveFindings(
  { built, base, head, claims, earlier, onHead = [] }: Claims,
  requester: Requester,
  parts: MeasuringParts,
): Promise<FindingsProof> {
  const mirror = parts.mirrors.of(requester.caller.repo);
  const side = new SideWork(await openSession("gate", built, requester, parts));
  const open = earlier.filter(({ status }) => status !== "fixed");
  const learnFrom = [...onHead];
  const measure: Bench["measure"] = (commit, edits, what) =>
    side.run((session) => {
      session.progress(`Running ${what}`);
      return measureVariant(session, commit, edits, { learnFrom });
    });

  try {
    const hasTests = claims.some(({ test }) => test) && built.environment.verify.length > 0;
    if (hasTests && learnFrom.length === 0) learnFrom.push(await measure(head, [], "the tests"));

    const bench: Bench = {
      ...{ mirror, head, measure },
      base: (await readChange(mirror, base, head)).base,
      files: await readFiles(mirror, head, [...claims, ...open]),
      plain: learnFrom.find((it) => !failedSetup(it)) ?? learnFrom[0],
    };

    const confirmed = earlier.filter(isStanding);
    const rechecked = await Promise.all(confirmed.map((it) => recheck(it, bench)));
    const standing = open.filter(
      (it) => !rechecked.some(({ id, result }) => id === it.id && result === "passes"),
    );

    const proved = await Promise.all(claims.map((it) => proveIfNew(it, standing, bench)));
    const lastId = Math.max(0, ...earlier.map(({ id }) => id));
    return {
      commit: head,
      findings: proved
        .filter((it) => typeof it === "object")
        .map((it, at) => ({ ...it, id: lastId + at + 1 })),
      disproved: proved.filter((it) => it === "disproved").length,
      rechecked,
    };
  } finally {
    await side.close();
  }
}

async function recheck(
  finding: Finding,
  { head, files, plain, measure }: Bench,
): Promise<FindingsProof["rechecked"][number]> {
  const { id, title, confirmation } = finding;
  if (!confirmation || !plain || obstacleIn(plain)) return { id, result: "unknown" };

  const edits = editsBetween(files, withTest(files, finding, confirmation.isNewFile));
  const run = edits.length > 0 ? await measure(head, edits, `the test of "${title}" again`) : plain;
  return { id, result: resultOn(run, confirmation.testIds) };
}

/** A claim that was not confirmed before may be made again, but only with a test that confirms it. */
async function proveIfNew(
  claim: Claim,
  standing: Finding[],
  bench: Bench,
): Promise<Omit<Finding, "id"> | "disproved" | "repeated"> {
  const quoted = clip(quotedLines(bench.files, claim), MAX_QUOTED);
  const twins = standing.filter((it) => repeats(claim, quoted, it));
  if (twins.some(({ confirmation }) => confirmation)) return "repeated";

  const result = await prove(claim, bench);
  if (result === "disproved") return result;
  if (typeof result === "string" && twins.length > 0) return "repeated";

  const found = { ...claim, commit: bench.head, quoted, status: "open" } as const;
  return typeof result === "string"
    ? { ...found, test: undefined, fix: undefined, isInDiff: false, whyUnconfirmed: result }
    : { ...found, isInDiff: await isInDiff(bench.mirror, bench, claim), confirmation: result };
}

async function prove(
  claim: Claim,
  bench: Bench,
): Promise<Confirmation | "disproved" | WhyUnconfirmed> {
  const { head, files, plain, measure } = bench;
  const { test, title } = claim;
  if (!test) return "no_test";
  if (!isPlaceForTest(test.file)) return "misplaced_test";
  const obstacle = obstacleIn(plain);
  if (obstacle || !plain) return obstacle ?? "no_results";

  const tested = withTest(files, claim);
  const run = await measure(head, editsBetween(files, tested), `the test of "${title}"`);
  const judged = judgeTest(plain, run, test.file);
  if (judged.is !== "confirmed") return judged.is === "disproved" ? judged.is : judged.why;

  const { testIds, failure } = judged;
  const [onBase, fix] = await Promise.all([
    measureOnBase(claim, test.file, tested, bench),
    claim.fix?.length ? proveFix(claim, { run, testIds }, bench) : {},
  ]);
  const isNewFile = !files.has(test.file);
  return { testIds, failure, isNewFile, onBase: resultOn(onBase, testIds), ...fix };
}

/** A test file is taken as the head has it, with its imports. A source file must stay the base's. */
async function measureOnBase(
  claim: Claim,
  path: string,
  tested: Files,
  { mirror, base, measure }: Bench,
): Promise<Measurement> {
  const files = await readFiles(mirror, base, [claim]);
  const after = isTestFile(path) ? tested : withTest(files, claim);
  const edits = editsBetween(files, after).filter((it) => it.path === path);
  return measure(base, edits, `the test of "${claim.title}" on the base`);
}

async function proveFix(
  claim: Claim,
  { run, testIds }: { run: Measurement; testIds: string[] },
  bench: Bench,
): Promise<Pick<Confirmation, "withFix" | "patch" | "suggestion">> {
  const { mirror, head, files, measure } = bench;
  const fixed = withFix(files, claim);
  const edits = typeof fixed === "string" ? [] : editsBetween(files, fixed);
  if (typeof fixed === "string" || edits.length === 0) return { withFix: "does_not_apply" };

  const both = editsBetween(files, withTest(fixed, claim));
  const result = judgeFix(run, await measure(head, both, `the fix of "${claim.title}"`), testIds);
  if (result !== "passes") return { withFix: result };

  const commit = await deriveCommit(mirror, head, edits);
  const { replacements, areWhole, patch } = await suggestionsFor(mirror, bench, commit, true);
  const isOne = areWhole && replacements.length === 1 && replacements[0]?.file === claim.file;
  return { withFix: result, patch, suggestion: isOne ? replacements[0] : undefined };
}
