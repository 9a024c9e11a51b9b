// What follows once the gate has run the tests of a reviewer's findings.

import { gateResultPayload } from "../../gate/text/summary.ts";
import { type Finding, type FindingsProof, isStanding } from "../../store/findings.ts";
import { externalPullOf, planOf, type Run } from "../../store/run.ts";
import type { Work } from "../../store/work.ts";
import {
  type Change,
  type Context,
  comment,
  event,
  feedbackIn,
  mark,
  moveTo,
  preceded,
  stateIn,
  type Write,
} from "./change.ts";
import { withExternal } from "./external-requests.ts";
import type { Outcome } from "./outcome.ts";
import { pullOf } from "./pull-request.ts";
import { completeStep, heedReview } from "./step-end.ts";

/** A run is stored whole, again and again, so it remembers no more than this. */
const MAX_REMEMBERED = 40;

type Proved = Extract<Outcome, { type: "findings_proved" }>;

export function onFindingsProved(run: Run, proved: Proved, context: Context): Change {
  const { slot, work: before } = stateIn(run, "verifying");
  const { unproved, ...work } = before;
  const result = resultEvent(proved.proof, run.externalPull?.findings ?? []);
  if (work.goal.kind === "review")
    return preceded([result], postReview(run, work, proved, context));

  // A confirmed finding sends the work back whatever the verdict was, and a disproved one never does.
  const confirmed = proved.proof.findings.filter(({ confirmation }) => confirmation);
  const doubts = proved.proof.findings
    .filter(({ confirmation }) => !confirmation)
    .map(
      ({ file, line, title, problem }) => `Not confirmed, at ${file}:${line}: ${title}. ${problem}`,
    );
  const comments = [...(unproved?.comments ?? []), ...doubts];
  const sendsBack = confirmed.length > 0 || (unproved?.sendsBack && comments.length > 0);

  return preceded(
    [result],
    sendsBack
      ? heedReview({ run, slot, work }, comments, confirmed, context)
      : completeStep({ run, slot, work }, "", context),
  );
}

function postReview(
  before: Run,
  reviewed: Work,
  { proof, report }: Proved,
  context: Context,
): Change {
  const work = { ...reviewed, gate: report };
  const { number, rounds } = pullOf(before);
  const earlier = externalPullOf(before).findings.map((finding): Finding => {
    const { result } = proof.rechecked.find(({ id }) => id === finding.id) ?? {};
    if (!result || result === "unknown") return finding;
    return { ...finding, status: result === "passes" ? "fixed" : "open" };
  });

  const findings = [...earlier, ...proof.findings];
  const run: Run = {
    ...withExternal(before, {
      reviewed: proof.commit,
      reviewedAgainst: planOf(before).base,
      findings: remembered(findings),
    }),
    lastWork: { ...work, fate: "published" },
  };

  return moveTo(
    run,
    { phase: "review" },
    ...(report ? [event("gate.result", gateResultPayload(report))] : []),
    comment(run, `review:${run.attempt}:${rounds}`, { about: "review", work, proof, earlier }),
    event("feedback.finished", { round: rounds }),
    event("status", { status: "DONE", detail: `Reviewed pull request #${number}` }),
    mark(feedbackIn(context, "taken"), "done"),
  );
}

/** Those that are confirmed and still stand are the last to be forgotten, and the newest never is. */
function remembered(all: Finding[]): Finding[] {
  const older = all.slice(0, -1);
  const surplus = [...older.filter((it) => !isStanding(it)), ...older.filter(isStanding)].slice(
    0,
    Math.max(0, all.length - MAX_REMEMBERED),
  );
  return all.filter((it) => !surplus.includes(it));
}

function resultEvent(
  { commit, findings, disproved, rechecked }: FindingsProof,
  earlier: Finding[],
): Write {
  const titles = (all: Finding[]): string[] => all.map(({ title }) => title);
  const isFixed = ({ id }: Finding): boolean =>
    rechecked.some((it) => it.id === id && it.result === "passes");

  return event("review.result", {
    commit,
    confirmed: titles(findings.filter(({ confirmation }) => confirmation)),
    unconfirmed: titles(findings.filter(({ confirmation }) => !confirmation)),
    disproved,
    fixed: titles(earlier.filter(isFixed)),
  });
}
