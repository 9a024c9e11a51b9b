// What a pull request says of a report that passed.

import { plural } from "../../config/units.ts";
import { code, codeBlock, folded } from "../../github/markdown.ts";
import {
  type GateReport,
  type ReportedCommand,
  type Sample,
  testCountsOf,
} from "../../store/gate-report.ts";
import { clip, paragraphs, tail } from "../../text/text.ts";
import { evidenceLines, type Line } from "./evidence-lines.ts";
import { checksIn, howItEnded, lines, SHOWN, short, timeTaken } from "./phrases.ts";
import { gateSummary, isVerified } from "./summary.ts";

const MAX_OUTPUT = 3000;
const MAX_MESSAGE = 400;
const MAX_COMMANDS = 30;
const MAX_EXPLAINED = 10;
const MAX_LISTED_CHARACTERS = 4000;

const MARKS: Record<Line["kind"], string> = { proof: "✅ ", warning: "⚠️ ", note: "" };

/** The first lines: what was verified, what that proves, and what to be wary of. */
export function pullVerdict(report: GateReport): string {
  const foremost = evidenceLines(report).filter(({ kind }) => kind !== "note");
  return paragraphs(headline(report), list(foremost));
}

/** The rest, folded. It is empty when nothing was run. */
export function pullDetails(report: GateReport, { repairs }: { repairs: number }): string {
  const { commit, commands, inContainer, evidence } = report;
  if (commands.length === 0) return "";

  const after = repairs > 0 ? `, after ${plural(repairs, "repair")}` : "";
  const place = inContainer ? "in a fresh container" : "in a fresh checkout, with no container";
  const shown = commands.slice(-MAX_COMMANDS).map(describeCommand);
  const omitted = commands.length - shown.length;
  const last = checksIn(report).findLast(({ output }) => output.trim());
  const { before, oldTests } = evidence ?? {};

  return paragraphs(
    folded(
      "What the gate ran",
      `The gate ran these on ${commit} ${place}${after}:`,
      [...(omitted > 0 ? [`- ${plural(omitted, "earlier command")}`] : []), ...shown].join("\n"),
      list(evidenceLines(report).filter(({ kind }) => kind === "note")),
      last &&
        `The output of ${code(last.cmd)} ends:\n\n${codeBlock(tail(last.output, MAX_OUTPUT))}`,
    ),
    longLists({
      "Fail before and pass after": before?.failed,
      "Old expectations that no longer hold": oldTests?.broken,
      "Failing on the base and here": report.alreadyRed,
      Flaky: report.flaky,
      "No longer seen to run": report.noLongerRun,
      "Deleted or renamed": evidence?.deleted,
    }),
    failures("How the tests failed before the change", [
      ...(before?.failed.items ?? []),
      ...(before?.unloadable.items ?? []),
    ]),
    failures(oldTests?.outcome === "broken" ? "What no longer holds" : "How the old tests ended", [
      ...(oldTests?.broken.items ?? []),
      ...(oldTests?.cmd
        ? [{ id: oldTests.cmd, message: tail(oldTests.output ?? "", MAX_MESSAGE - 2) }]
        : []),
    ]),
  );
}

function headline(report: GateReport): string {
  const checks = checksIn(report);
  if (checks.length === 0) {
    return "⚠️ **Not verified.** There was nothing to verify with: no `verify` command is set, and none was detected.";
  }
  if (!isVerified(report)) return `⚠️ ${gateSummary(report)}.`;

  const isGreen = checks.every(({ outcome }) => outcome === "passed");
  const verdict = isGreen ? "✅ **Verified**" : "☑️ **Verified against the base**";
  return `${verdict} on ${short(report.commit)}. ${gateSummary(report)}.`;
}

function describeCommand(command: ReportedCommand): string {
  const { cmd, folder, durationMs, reused, outcome, flaky } = command;
  const name = `${code(cmd)}${folder && ` in ${code(folder)}`}`;
  if (reused) {
    return `- ✅ ${name} passed earlier on the base branch, with the same inputs, and its snapshot was used`;
  }

  const tests = testCountsOf(command);
  const skipped = command.tests?.skipped ? `, and ${command.tests.skipped} skipped` : "";
  const counts = tests
    ? ` (${tests.passed} of ${plural(tests.total, "test")} passed${skipped})`
    : "";
  if (outcome !== "passed") return `- ⚠️ ${name} ${howItEnded(command)}${counts}`;
  return `- ✅ ${name} passed in ${timeTaken(durationMs)}${counts}${flaky ? ", on one of two tries" : ""}`;
}

/** The names that the first lines had no room for. */
function longLists(lists: Record<string, Sample<string | { id: string }> | undefined>): string {
  const sections = Object.entries(lists).flatMap(([title, list]) => {
    if (!list || list.count <= SHOWN) return [];
    let room = MAX_LISTED_CHARACTERS;
    const names = list.items.map((it) => (typeof it === "string" ? it : it.id));
    const items = names.filter(({ length }) => {
      room -= length;
      return room >= 0;
    });
    return `${title}:\n\n${codeBlock(lines({ count: list.count, items }))}`;
  });
  return sections.length > 0 ? folded("The longer lists", ...sections) : "";
}

function failures(title: string, tests: { id: string; message: string }[]): string {
  const explained = tests
    .filter(({ message }) => message.trim())
    .slice(0, MAX_EXPLAINED)
    .map(({ id, message }) => `${code(id)}\n\n${codeBlock(clip(message, MAX_MESSAGE))}`);
  return explained.length > 0 ? folded(title, ...explained) : "";
}

function list(all: Line[]): string {
  return all.map(({ kind, text }) => `- ${MARKS[kind]}${text}`).join("\n");
}
