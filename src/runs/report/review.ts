// The review of a person's pull request. It says only what the gate saw, and quotes the reviewer.

import { plural } from "../../config/units.ts";
import { gateEnding } from "../../gate/text/ending.ts";
import { evidenceLines } from "../../gate/text/evidence-lines.ts";
import { placeOf, proofOf } from "../../gate/text/findings.ts";
import { counted, listed, short } from "../../gate/text/phrases.ts";
import { pullDetails, pullVerdict } from "../../gate/text/pull-request.ts";
import { gateSummary } from "../../gate/text/summary.ts";
import { code, codeBlock, exactBlock, folded, inline, quote } from "../../github/markdown.ts";
import type { Finding, FindingsProof, Lines } from "../../store/findings.ts";
import type { GateReport } from "../../store/gate-report.ts";
import type { Notice } from "../../store/notices.ts";
import { planOf, type Run } from "../../store/run.ts";
import { paragraphs, tail } from "../../text/text.ts";
import type { Comment } from "../machine/change.ts";
import { wrapUpNotice } from "./pull-request.ts";

const MAX_OUTPUT = 3000;

/** By this, `/agent fix` in a thread is known to be about its finding. */
const FINDING_MARK = /^<!-- finding:(\d+) -->$/m;

export function findingOf(firstComment: string): number | undefined {
  return Number(FINDING_MARK.exec(firstComment)?.[1]) || undefined;
}

export function reviewNotice(
  run: Run,
  { work, proof, earlier }: Extract<Comment, { about: "review" }>,
  footer: string,
): Pick<Notice, "body" | "review"> {
  const { commit, findings, disproved } = proof;
  const { webUrl } = planOf(run);
  const confirmed = findings.filter(({ confirmation }) => confirmation);
  const unconfirmed = findings.filter(({ confirmation }) => !confirmation);
  const [inlined, outside] = [confirmed.filter(anchorOf), confirmed.filter((it) => !anchorOf(it))];

  const since = work.goal.kind === "review" && work.goal.since;
  const subject = since ? `${short(commit)}, since ${short(since)}` : short(commit);
  const dropped =
    disproved > 0 &&
    `${counted(disproved, "suspicion was dropped: its test passes", "suspicions were dropped: their tests pass")}.`;
  const next = run.externalPull?.isFork
    ? "A later push is reviewed only on `/agent review`"
    : "Later pushes are reviewed too, until `/agent stop`";
  const small = `<sub>${next} · ${footer}</sub>`;
  const news = earlierNews(proof, earlier);

  if (findings.length === 0 && !news && !work.wasWrappedUp && isUneventful(work.gate)) {
    const checks = work.gate && `${gateSummary(work.gate)}.`;
    const line = [`Reviewed ${subject}: no finding.`, checks, dropped, small];
    return { body: line.filter(Boolean).join(" "), review: { commit, comments: [] } };
  }

  const count = confirmed.length > 0 ? plural(confirmed.length, "confirmed finding") : undefined;
  const body = paragraphs(
    `### Review of ${subject}: ${count ?? `no ${news ? "new " : ""}confirmed finding`}`,
    wrapUpNotice(work),
    inlined.map((it) => `- ❌ ${inline(it.title)} (${linkTo(it, webUrl)})`).join("\n"),
    ...outside.map((it) => confirmedText(it, webUrl)),
    confirmed.length > 0 &&
      "Comment `/agent fix` to have each confirmed finding fixed, with its test.",
    news,
    unconfirmed.length > 0 &&
      folded(
        `${counted(unconfirmed.length, "finding that is", "findings that are")} not confirmed`,
        ...unconfirmed.map((it) => unconfirmedText(it, webUrl)),
      ),
    dropped,
    work.gate && `**The pull request's own checks**\n\n${gateText(work.gate)}`,
    work.gate?.passed === false &&
      !run.externalPull?.isTrusted &&
      "They ran with no granted secret, as the code of a fork or of an untrusted author always does.",
    small,
  );

  const comments = inlined.flatMap((finding) => {
    const anchor = anchorOf(finding);
    if (!anchor) return [];
    const { file, line, endLine } = anchor;
    const body = `<!-- finding:${finding.id} -->\n${confirmedText(finding)}`;
    return { file, line, endLine, body, standalone: confirmedText(finding, webUrl) };
  });
  return { body, review: { commit, comments } };
}

/** A suggestion replaces the lines that its comment is on. */
function anchorOf(finding: Finding): Lines | undefined {
  return suggestionIn(finding)
    ? finding.confirmation?.suggestion
    : finding.isInDiff
      ? finding
      : undefined;
}

function suggestionIn({ confirmation }: Finding): string | undefined {
  return confirmation?.suggestion && exactBlock(confirmation.suggestion.text, "suggestion");
}

/** With `webUrl` it is for the review's own text, where it must say where it is. */
function confirmedText(finding: Finding, webUrl?: string): string {
  const { title, problem, test, confirmation } = finding;
  const { patch, failure, isNewFile } = confirmation ?? {};

  return paragraphs(
    `❌ **${inline(title)}**${webUrl ? ` (${linkTo(finding, webUrl)})` : ""}`,
    quote(problem),
    `**Confirmed.** ${proofOf(finding)}`,
    (!webUrl && suggestionIn(finding)) || (patch && codeBlock(patch, "diff")),
    test &&
      folded(
        "The test, and how it fails",
        `${isNewFile ? "As the new file" : "At the end of"} ${code(test.file)}:`,
        codeBlock(test.code, /\.(\w+)$/.exec(test.file)?.[1]),
        failure?.message.trim() && codeBlock(failure.message),
      ),
  );
}

function unconfirmedText(finding: Finding, webUrl: string): string {
  const { title, problem } = finding;
  const heading = `**${inline(title)}** (${linkTo(finding, webUrl)})`;
  return paragraphs(heading, quote(problem), `Not confirmed. ${proofOf(finding)}`);
}

const RECHECKED = {
  passes: ["✅ Fixed", "its test passes now"],
  fails: ["❌ Not fixed", "its test still fails"],
  unknown: ["❔ Not known", "its test could not be judged on this commit"],
};

function earlierNews({ rechecked }: FindingsProof, earlier: Finding[]): string {
  const lines = rechecked.map(({ id, result }) => {
    const [verdict, why] = RECHECKED[result];
    return `- ${verdict}: ${inline(earlier.find((it) => it.id === id)?.title ?? "")} (${why})`;
  });
  return lines.length > 0 ? `**Earlier findings**\n\n${lines.join("\n")}` : "";
}

/** That a pull request adds no test is not worth more than one line. */
function isUneventful(report: GateReport | undefined): boolean {
  if (!report?.passed) return !report;
  const warnings = evidenceLines(report).filter(({ kind }) => kind === "warning");
  return warnings.length <= Number(report.evidence?.testFiles.count === 0);
}

function gateText(report: GateReport): string {
  if (report.passed) return paragraphs(pullVerdict(report), pullDetails(report, { repairs: 0 }));

  const { detail = "" } = gateEnding(report, { repairs: 0, hasPullRequest: true });
  const output = folded("The output", codeBlock(tail(detail, MAX_OUTPUT)));
  const tests = report.failing.count > 0 ? `: ${listed(report.failing)}` : ".";
  return paragraphs(`❌ On ${short(report.commit)}, ${gateSummary(report)}${tests}`, output);
}

function linkTo(finding: Finding, webUrl: string): string {
  const { commit, file, line, endLine } = finding;
  const path = file.split("/").map(encodeURIComponent).join("/").replace(/[()]/g, "\\$&");
  const lines = endLine > line ? `L${line}-L${endLine}` : `L${line}`;
  return `[${code(placeOf(finding))}](${webUrl}/blob/${commit}/${path}#${lines})`;
}
