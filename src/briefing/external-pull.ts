// What an agent is told of a person's pull request, as it stands when a turn begins.

import { externalPullOf, planOf, type Run } from "../store/run.ts";
import type { Work } from "../store/work.ts";
import { clip, paragraphs, tail } from "../text/text.ts";
import { asData } from "./as-data.ts";
import { asScript } from "./as-script.ts";
import { visibleText } from "./visible-text.ts";

const MAX_DIFF = 60_000;
const MAX_ITEM = 6000;
const MAX_REMARKS = 30;

export interface ExternalPullFacts {
  /** Of all of the pull request or, with `since`, of what is new after that commit. */
  diff: string;
  since?: string;
  linkedIssues: { number: number; title: string; body: string; author: string }[];
  failedChecks: { name: string; log: string }[];
  /** What trusted people have written in reviews, oldest first. */
  remarks: { author: string; body: string; path?: string; line?: number }[];
}

export function externalPullText(run: Run, work: Work, facts: ExternalPullFacts): string {
  const { diff, since, linkedIssues, failedChecks, remarks } = facts;
  const command = since ? `git diff ${since} HEAD` : `git diff origin/${planOf(run).base}...HEAD`;
  const isCut = diff.length > MAX_DIFF;

  const sections = {
    [since ? "What is new" : "The diff"]: paragraphs(
      since &&
        `The pull request was reviewed at ${since}. Review only what has changed in it since, and what that breaks.`,
      asData("diff", undefined, clip(diff, MAX_DIFF) || "(empty)"),
      isCut && `That is only its start. \`${command}\` shows the rest.`,
    ),
    "The issues that it names": paragraphs(
      ...linkedIssues.map(({ number, title, body, author }) =>
        asData("issue", author, clip(visibleText(`#${number} ${title}\n\n${body}`), MAX_ITEM)),
      ),
    ),
    "Checks that fail in CI": paragraphs(
      ...failedChecks.map(({ name, log }) =>
        asData(
          "output",
          undefined,
          `${name}\n\n${tail(log, MAX_ITEM) || "(Its log could not be fetched.)"}`,
        ),
      ),
    ),
    "What maintainers have said in reviews": paragraphs(
      ...remarks.slice(-MAX_REMARKS).map(({ author, body, path, line }) => {
        const place = path ? `${path}${line ? `:${line}` : ""}\n\n` : "";
        return asData("comment", author, place + clip(visibleText(body), MAX_ITEM / 4));
      }),
    ),
    "Findings that were posted earlier": earlierFindings(run, work),
    "Rules for this pull request": work.goal.kind === "review" ? REVIEW_RULES : changeRules(run),
  };

  return paragraphs(
    ...Object.entries(sections).map(([title, text]) => text && `# ${title}\n\n${text}`),
  );
}

const REVIEW_RULES = `- Read and run what you like. Nothing that you change is kept.
- Only your findings reach people, and not your closing message. To find nothing is a good result.`;

function changeRules(run: Run): string {
  const { offersBecause, environment } = planOf(run);
  const verify = asScript(environment.environment.verify);

  return [
    "- Add new commits. Never amend, rebase or drop those that are there.",
    "- What you leave uncommitted is committed for you, so remove your scratch files.",
    verify &&
      `- \`${verify}\` runs on your last commit in a fresh container, and nothing may newly fail.`,
    "- Never delete, skip or weaken a test to make the checks pass.",
    offersBecause &&
      "- Your change is not pushed. It is offered to the author as suggestions, so keep it to the lines that they have touched where you can.",
    "- Your closing message is posted as your reply. Begin with the answer, or with what you changed.",
  ]
    .filter(Boolean)
    .join("\n");
}

function earlierFindings(run: Run, { goal }: Work): string {
  const standing = externalPullOf(run).findings.filter(({ status }) => status !== "fixed");
  if (standing.length === 0) return "";

  const lines = standing.map(
    ({ file, line, title, problem, confirmation }) =>
      `- ${file}:${line}, ${confirmation ? "confirmed" : "not confirmed"}: ${title}. ${clip(problem, 400)}`,
  );
  return paragraphs(
    asData("findings", undefined, lines.join("\n")),
    goal.kind === "review" &&
      "Repeat none of them. The tests of the confirmed ones are run again for you.",
  );
}
