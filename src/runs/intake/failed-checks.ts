// Which failed checks are worth a paid round.
import picomatch from "picomatch";
import type { Settings } from "../../config/settings.ts";
import { type Check, listChecks, rerunOnce } from "../../github/checks.ts";
import type { Repo } from "../../github/github.ts";
import type { Pull } from "../../github/pulls.ts";
import type { Feedback, LeftBecause } from "../../store/feedback.ts";

type FailedCheck = Extract<Feedback, { kind: "check" }>;

/** These judge who wrote the commits, or wait for a person. */
const NEEDS_A_PERSON =
  /\b(?:cla|easycla|cla-?assistant|dco|wip|do[ -]not[ -]merge|policy[ -]?bot|pullapprove)\b|contributor licen[cs]e|\b(?:check|require[ds]?|enforce|verify)[ _-](?:pr[ _-])?(?:labels?|milestone|approvals?|reviews?)\b|\b(?:labels?|milestone|approvals?)[ _-](?:check(?:er)?|required)\b/i;

/** The job never got as far as the code. */
const NEVER_RAN =
  /authorization required to deploy|must have access to (?:the )?project|recent account payments have failed|spending limit|resource not accessible by integration|input required and not supplied|not allowed to deploy to/i;

export function isIgnored(name: string, patterns: string[]): boolean {
  // A check's name is no path, so "*" also stands for slashes.
  const flat = (text: string): string => text.replaceAll("/", "|").toLowerCase();
  return patterns.some((pattern) => {
    const glob = flat(pattern).replace(/[^\w\s*]/g, "\\$&");
    return picomatch.isMatch(flat(name), glob, { dot: true });
  });
}

/** What stays the same when a check fails in the same way again. */
function failureSignature(log: string): string {
  const lines = log.split("\n").map((line) => line.trim());
  const telling = lines.filter((it) =>
    /error|fail|assert|expect|receiv|actual|panic|not ok|[✗✖×]/i.test(it),
  );

  return [...new Set([...telling, ...lines.slice(-10)])]
    .map((line) =>
      line
        .replace(/\b[0-9a-f]{7,}\b|\S*\/(?:tmp|_temp|runs|builds?)\/\S+|\d{4}-\d\d-\d\d\S*/gi, "*")
        .replace(/[\d.]+ ?(?:[mµn]?s|secs?|seconds)\b|(?<=duration_ms:? )[\d.]+|:\d+/g, "*"),
    )
    .sort()
    .join("\n");
}

/** Why no round is started for it, if none is. `earlier` is all that the run has been told. */
export function reasonToLeave(
  { name, commit, log }: FailedCheck,
  { isRedOnBase, earlier }: { isRedOnBase: boolean; earlier: Feedback[] },
): LeftBecause | undefined {
  if (NEEDS_A_PERSON.test(name) || NEVER_RAN.test(log.slice(-1000))) return "needs_a_person";
  if (isRedOnBase) return "red_on_base";

  const isRepeat = earlier.some(
    (it) =>
      it.kind === "check" &&
      it.name === name &&
      it.commit !== commit &&
      !it.leftBecause &&
      failureSignature(it.log) === failureSignature(log),
  );
  if (!isRepeat) return undefined;
  return log.trim() ? "failed_twice" : "failed_again";
}

/** Where a check is a whole workflow, each of its failed jobs must fail on the base too. */
async function failsOnBase(check: Check, onBase: Check[]): Promise<boolean> {
  const twin = onBase.find(({ name, state }) => name === check.name && state === "failed");
  if (!twin?.failedJobs || !check.failedJobs) return twin !== undefined;

  const [ours, theirs] = await Promise.all([check.failedJobs(), twin.failedJobs()]);
  return ours.length > 0 && ours.every((job) => theirs.some(({ name }) => name === job.name));
}

/** Leaves out those that are being run a second time. */
export async function triage(
  failed: Check[],
  pull: Pull,
  { repo, settings, earlier }: { repo: Repo; settings: Settings; earlier: Feedback[] },
): Promise<FailedCheck[]> {
  if (failed.length === 0) return [];
  const onBase = (await listChecks(repo, pull.baseCommit)).all;
  const rerun = new Map<number | undefined, boolean>();
  const items: FailedCheck[] = [];

  for (const check of failed) {
    const { name, suite } = check;
    const isRedOnBase = await failsOnBase(check, onBase);

    if (settings.feedback.rerun_checks && !isRedOnBase && !NEEDS_A_PERSON.test(name)) {
      if (!rerun.has(suite))
        rerun.set(suite, (await rerunOnce(repo, pull.head, check)) === "underway");
      if (rerun.get(suite)) continue;
    }

    const item: FailedCheck = { kind: "check", commit: pull.head, name, log: await check.log() };
    items.push({ ...item, leftBecause: reasonToLeave(item, { isRedOnBase, earlier }) });
  }
  return items;
}
