// The reply to a request on a person's pull request: words, a push, or suggestions.

import { plural } from "../../config/units.ts";
import type { Suggestions } from "../../gate/findings/suggestions.ts";
import { placeOf } from "../../gate/text/findings.ts";
import { short } from "../../gate/text/phrases.ts";
import { pullDetails, pullVerdict } from "../../gate/text/pull-request.ts";
import { code, codeBlock, exactBlock, folded, inline, quote } from "../../github/markdown.ts";
import type { Replacement } from "../../store/findings.ts";
import type { Notice, ReviewComment } from "../../store/notices.ts";
import { externalPullOf, planOf, type Run } from "../../store/run.ts";
import { paragraphs } from "../../text/text.ts";
import type { Comment } from "../machine/change.ts";
import { pushedBy } from "../machine/pull-request.ts";
import { checksOn, leftOutNotice, wrapUpNotice } from "./pull-request.ts";

/** The patch must leave room for the rest of the review. */
const MAX_PATCH = 30_000;

export function replyNotice(
  run: Run,
  { work, suggestions }: Extract<Comment, { about: "reply" }>,
  footer: string,
): Pick<Notice, "body" | "review"> {
  const { summary, head, branchTip = head, goal, gate } = work;
  const isChange = pushedBy(work) !== undefined;
  const report = isChange && gate?.passed && gate.commit === head ? gate : undefined;
  const comments = suggestions?.replacements.flatMap(asComment) ?? [];

  const fixed = externalPullOf(run)
    .findings.filter(({ id }) => goal.kind === "round" && goal.fixes?.includes(id))
    .map(({ title }) => `- ${inline(title)}`);
  const about = run.externalPull?.isFork ? `On ${short(branchTip)} · ` : "";

  const body = paragraphs(
    fixed.length > 0 &&
      `${suggestions ? "The change has" : "Committed"} the verified fix and the test of:\n\n${fixed.join("\n")}`,
    summary ? quote(summary) : fixed.length === 0 && "The agent left no closing message.",
    wrapUpNotice(work),
    leftOutNotice(work),
    suggestions ? offerText(run, suggestions, comments.length) : isChange && `Pushed ${head}.`,
    isChange && (report ? pullVerdict(report) : `⚠️ ${checksOn(work)}.`),
    report?.base &&
      `Here, the base is the pull request before this change, at ${short(report.base.commit)}.`,
    report && pullDetails(report, work),
    suggestions && patchText(run, suggestions),
    `<sub>${about}${isChange ? "" : "Nothing was changed · "}${footer}</sub>`,
  );
  return { body, review: comments.length > 0 ? { commit: branchTip, comments } : undefined };
}

function asComment(replacement: Replacement): ReviewComment | [] {
  const { file, line, endLine, text } = replacement;
  const body = exactBlock(text, "suggestion");
  const standalone = `For ${code(placeOf(replacement))}:\n\n${codeBlock(text)}`;
  return body ? { file, line, endLine, body, standalone } : [];
}

function offerText(run: Run, { replacements, areWhole }: Suggestions, offered: number): string {
  const why = `Nothing was pushed: ${inline(planOf(run).offersBecause ?? "", 500)}`;
  if (areWhole && offered === replacements.length)
    return `${why} The change is offered as ${plural(offered, "suggestion")}. What the gate saw holds for all of it together.`;

  const part = offered > 0 ? "Only a part of the change" : "None of the change";
  return `${why} ${part} can be offered as suggestions, which GitHub takes only on lines of the diff. What the gate saw holds for the whole patch.`;
}

function patchText({ id }: Run, { patch }: Suggestions): string {
  const block = patch.length <= MAX_PATCH && exactBlock(patch, "diff");
  return block
    ? folded("The whole patch, for <code>git apply</code>", block)
    : `The patch cannot be shown here as it is. \`issuedock checkout ${id}\` puts it into a clone.`;
}
