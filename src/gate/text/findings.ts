// The words for what the tests of a reviewer's findings showed.

import { asData } from "../../briefing/as-data.ts";
import { code } from "../../github/markdown.ts";
import type { Confirmation, Finding, Lines, WhyUnconfirmed } from "../../store/findings.ts";
import { paragraphs } from "../../text/text.ts";
import { short } from "./phrases.ts";

const WHY: Record<WhyUnconfirmed, string> = {
  no_test: "It came with no test.",
  misplaced_test: "Its test was not in a test file, and was not run.",
  not_set_up: "Setup failed, so its test could not be run.",
  no_results: "The checks give no result for each test, so its test could not be judged.",
  not_run: "Its test was not seen to run.",
  not_loaded: "Its test could not be compiled or loaded.",
  no_assertion: "Its test failed, but its runner did not report a failed assertion.",
};

const WITH_FIX: Record<NonNullable<Confirmation["withFix"]>, string> = {
  passes: "With the fix below it passes, and so does each test that passed without it.",
  fails: "The reviewer's fix is not offered: the test still fails with it.",
  breaks_others: "The reviewer's fix is not offered: with it, another test did not pass.",
  does_not_apply: "The reviewer's fix is not offered: it could not be applied.",
  unknown: "The reviewer's fix is not offered: the test was not seen to pass with it.",
};

const ON_BASE: Record<Confirmation["onBase"], string> = {
  passes: "It passes on the base, so this is a **regression**.",
  fails: "It fails on the base too.",
  unknown: "It could not be judged on the base, which may lack what it tests.",
};

/** In Markdown. */
export function proofOf({ commit, confirmation, whyUnconfirmed = "no_test" }: Finding): string {
  if (!confirmation) return WHY[whyUnconfirmed];

  const { failure, onBase, withFix } = confirmation;
  return [
    `On ${short(commit)}, ${code(failure.id)} fails on an assertion.`,
    ON_BASE[onBase],
    ...(withFix ? [WITH_FIX[withFix]] : []),
  ].join(" ");
}

export function placeOf({ file, line, endLine }: Lines): string {
  return `${file}:${line}${endLine > line ? `-${endLine}` : ""}`;
}

/** For the agent that is to mend them. */
export function fixRequest(confirmed: Finding[]): string {
  const sections = confirmed.map((finding) => {
    const { title, problem, test, confirmation } = finding;
    const text = paragraphs(
      `${placeOf(finding)}: ${title}`,
      problem,
      test && `The test, for ${test.file}:\n\n${test.code}`,
      confirmation && `How it fails:\n\n${confirmation.failure.message}`,
      confirmation?.patch && `It passed with this change:\n\n${confirmation.patch}`,
    );
    return asData("finding", undefined, text);
  });

  return paragraphs(
    "# Confirmed findings",
    "The test of each of these has failed on an assertion. Add the test, and make it pass. If a test expects the wrong thing, leave it out and say why.",
    ...sections,
  );
}
