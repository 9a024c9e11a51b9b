import { followsTemplate } from "../../briefing/conventions.ts";
import { formatUsd, plural } from "../../config/units.ts";
import { pullDetails, pullVerdict } from "../../gate/text/pull-request.ts";
import { gateSummary } from "../../gate/text/summary.ts";
import { untestedLinesText } from "../../gate/text/untested-lines.ts";
import type { FileChange } from "../../git/mirror.ts";
import { code, inline, prose, quote } from "../../github/markdown.ts";
import type { PullText } from "../../github/pull-text.ts";
import type { GateReport } from "../../store/gate-report.ts";
import { planOf, type Run } from "../../store/run.ts";
import type { Work } from "../../store/work.ts";
import { paragraphs } from "../../text/text.ts";
import { descriptionOf } from "../machine/pull-request.ts";

export interface PullFacts {
  run: Run;
  work: Work;
  changes: FileChange[];
  costUsd: number;
}

const NOT_VERIFIED =
  "⚠️ **Not verified.** There was nothing to verify with: no `verify` command is set, and none was detected.";

/** `Closes #N` comes first, so that no cut can lose it. The gate's verdict comes next. */
export function pullText({ run, work, changes, costUsd }: PullFacts): PullText {
  const summary = descriptionOf(run, work).body;
  const template = planOf(run).conventions?.template;
  const isFilledIn = template !== undefined && followsTemplate(summary, template);
  const report = reportOn(work);
  const found = run.pullRequest?.untested.result;
  const untested = found?.commit === work.head ? found : undefined;
  const deviations = planOf(run).environment.deviations.map((it) => `- ⚠️ ${inline(it, 500)}`);

  const sectionWith = (hasSummary: boolean): string =>
    paragraphs(
      report ? pullVerdict(report) : paragraphs(NOT_VERIFIED, deviations.join("\n")),
      wrapUpNotice(work),
      untested && untestedLinesText(untested, planOf(run).webUrl),
      hasSummary && "## Summary",
      hasSummary &&
        (summary ? `In the agent's words:\n\n${quote(summary)}` : "The agent gave no summary."),
      leftOutNotice(work),
      report && pullDetails(report, work),
      "---",
      `${describeChanges(changes)} · cost ${formatUsd(costUsd)} · role ${code(run.role)} · issuedock run \`${run.id}\``,
    );

  // Not as a quote, because CI may look for the template's lines.
  const below = isFilledIn
    ? `_The rest is in the agent's words._\n\n${prose(summary.replace(/<!--[\s\S]*?-->/g, ""))}`
    : template;
  return {
    above: `Closes #${run.issue}`,
    section: sectionWith(!isFilledIn),
    sectionWithSummary: sectionWith(true),
    below,
  };
}

export function pullNotice({ run, work, changes, costUsd }: PullFacts): string {
  const { number, url } = run.pullRequest ?? {};

  return paragraphs(
    `### ✅ [Pull request #${number}](${url}) is ready for review`,
    `${checksOn(work)} · ${describeChanges(changes)} · cost ${formatUsd(costUsd)}`,
  );
}

/** One line on what the gate saw on the work's last commit. */
export function checksOn(work: Work): string {
  const report = reportOn(work);
  return report ? gateSummary(report) : "**Not verified**: there was nothing to verify with";
}

export function wrapUpNotice({ wasWrappedUp }: Work): string | undefined {
  return wasWrappedUp
    ? "⚠️ **It may be unfinished.** The agent was told to wrap up, because most of its budget or time was used."
    : undefined;
}

/** Work is never dropped in silence. */
export function leftOutNotice({ leftOut }: Pick<Work, "leftOut">): string | undefined {
  const lines = leftOut.map((it) => `- ${inline(it, 500)}`);
  return lines.length > 0
    ? `**About what the agent left in its sandbox:**\n\n${lines.join("\n")}`
    : undefined;
}

function reportOn({ gate, head }: Work): GateReport | undefined {
  return gate?.passed && gate.commit === head ? gate : undefined;
}

function describeChanges(changes: FileChange[]): string {
  const sum = (key: "added" | "removed"): number =>
    changes.reduce((total, change) => total + change[key], 0);
  return `${plural(changes.length, "file")} changed (+${sum("added")} −${sum("removed")})`;
}
