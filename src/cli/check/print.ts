// What `check` shows a person.
import { fromMarkdown } from "mdast-util-from-markdown";
import { formatDuration, plural } from "../../config/units.ts";
import { describeEnvironment } from "../../environment/describe.ts";
import { gateEnding } from "../../gate/text/ending.ts";
import { evidenceLines } from "../../gate/text/evidence-lines.ts";
import { howItEnded, short, timeTaken } from "../../gate/text/phrases.ts";
import { describeHunk, untestedLinesSummary } from "../../gate/text/untested-lines.ts";
import { type ReportedCommand, testCountsOf } from "../../store/gate-report.ts";
import { oneLine, paint, printable, printTable } from "../terminal.ts";
import type { Replayed, Tried } from "./try-commit.ts";

const MAX_VALUE = 70;
const MAX_LISTED = 10;
const MAX_OUTPUT_LINES = 20;

const good = (): string => paint("green", "✓");
const bad = (): string => paint("red", "✗");
const wary = (): string => paint("yellow", "!");

export function heading(title: string, aside = ""): void {
  console.log(`\n${paint("bold", title)}${aside && `  ${paint("dim", aside)}`}`);
}

export function printEnvironment({ environment, versions, deviations, notes }: Tried): void {
  const rows = describeEnvironment(environment).flatMap(({ part, value, source }) => {
    const installed =
      ["toolchain", "service"].includes(part) && versions[value.split(" ")[0] ?? ""];
    const [first = "", ...rest] = value
      .trim()
      .split("\n")
      .map((line) => oneLine(line, MAX_VALUE));
    const got = installed ? paint("dim", ` → ${oneLine(installed, 30)}`) : "";
    return [
      [`  ${paint("dim", part)}`, first + got, paint("dim", source)],
      ...rest.map((line) => ["", line, ""]),
    ];
  });
  printTable(rows.length > 0 ? rows : [["  Nothing was detected or set."]]);

  if (deviations.length + notes.length > 0) console.log("");
  for (const deviation of deviations) console.log(`  ${wary()} ${oneLine(deviation, 500)}`);
  for (const note of firstOf(notes)) console.log(paint("dim", `  · ${oneLine(note, 500)}`));
}

export function printChecks({ commands, failing }: Tried): void {
  printTable(commands.map(commandRow));
  const named = firstOf(failing.items, failing.count);
  for (const id of named) console.log(`      ${paint("red", oneLine(id))}`);

  for (const { exitCode, tests, cmd, output } of commands) {
    if (exitCode !== 0 && !tests?.failed) printOutput(`$ ${cmd}\n${output}`);
  }
}

export function printConclusion(tried: Tried): void {
  if (tried.problem) printProblem(tried, "");
  else console.log(`\n${conclusionOf(tried.commands.filter(({ name }) => name === "verify"))}`);
}

function conclusionOf(checks: ReportedCommand[]): string {
  const red = checks.filter(({ exitCode }) => exitCode !== 0);
  if (checks.length === 0) {
    const text =
      '**Nothing to verify with.** Each pull request would say "Not verified". Set `verify` in `.github/issuedock.yaml`.';
    return `${wary()} ${render(text)}`;
  }
  if (red.some(({ purpose, tests }) => purpose === "test" && !tests?.passed)) {
    const text =
      "**A test command fails,** with no list of the tests that pass. No change will pass the gate until it exits with 0.";
    return `${wary()} ${render(text)}`;
  }
  const rest = red.length > 0 ? " Some checks already fail, as shown above." : "";
  return `${good()} ${render(`**Ready.** The environment is proved.${rest}`)}`;
}

export function printReplayed(replayed: Replayed): void {
  const { outcome, summary, seconds, proof, report, untestedLines } = replayed;
  const mark = outcome === "verified" ? good() : outcome === "not_verified" ? wary() : bad();
  console.log(`  ${mark} ${render(summary)}  ${paint("dim", formatDuration(seconds * 1000))}`);

  if (proof?.problem) printProblem(proof, "  ");
  if (report?.passed) {
    const marks = { proof: good(), warning: wary(), note: paint("dim", "·") };
    for (const { kind, text } of evidenceLines(report))
      console.log(`  ${marks[kind]} ${render(text)}`);
  } else if (report) {
    printOutput(gateEnding(report, { repairs: 0, hasPullRequest: false }).detail ?? "");
  }

  if (!untestedLines) return;
  const { count, items } = untestedLines.unnoticed;
  console.log(
    `  ${count > 0 ? wary() : paint("dim", "·")} ${render(untestedLinesSummary(untestedLines))}`,
  );
  for (const hunk of firstOf(items.map(describeHunk), count)) console.log(`      ${oneLine(hunk)}`);
}

export function printTotal(all: Replayed[]): void {
  const verified = all.filter(({ outcome }) => outcome === "verified").length;
  const text = `${verified} of ${plural(all.length, "commit")} would have become a verified pull request.`;
  console.log(`\n${verified === all.length ? good() : bad()} ${paint("bold", text)}`);
}

export function commitTitle({ commit, subject }: { commit: string; subject: string }): string {
  return `${short(commit)} ${oneLine(subject, 90)}`;
}

function printProblem({ problem, hosts }: Tried, indent: string): void {
  if (!problem) return;
  printOutput(problem.detail ?? "");
  console.log(`\n${indent}${bad()} ${paint("bold", oneLine(problem.reason, 1000))}`);
  console.log(`${indent}  ${render(problem.advice)}`);

  const flags = hosts.map((host) => `--allow ${oneLine(host, 260)}`).join(" ");
  if (flags)
    console.log(`${indent}  If you trust those hosts, try again with ${paint("cyan", flags)}`);
}

function commandRow(command: ReportedCommand): string[] {
  const { cmd, exitCode, durationMs, reused } = command;
  const counts = command.purpose === "test" ? testCountsOf(command) : undefined;
  const facts = [
    counts && `${counts.passed} of ${plural(counts.total, "test")} passed`,
    exitCode !== 0 && howItEnded(command),
  ];
  return [
    `  ${exitCode === 0 ? good() : bad()} ${oneLine(cmd, MAX_VALUE)}`,
    paint("dim", reused ? "kept" : timeTaken(durationMs)),
    facts.filter(Boolean).join("; "),
  ];
}

/** The first line, which is the command, and the last ones. */
function printOutput(text: string): void {
  const [first, ...rest] = printable(text).trimEnd().split("\n");
  if (!first) return;
  const cut = rest.length > MAX_OUTPUT_LINES ? ["…", ...rest.slice(-MAX_OUTPUT_LINES)] : rest;
  console.log(
    ["", ...[first, ...cut].map((line) => `    ${paint("dim", "│")} ${line}`.trimEnd())].join("\n"),
  );
}

function firstOf(items: string[], count = items.length): string[] {
  const shown = items.slice(0, MAX_LISTED);
  return count > shown.length ? [...shown, `and ${count - shown.length} more`] : shown;
}

interface MarkdownNode {
  type: string;
  value?: string;
  children?: MarkdownNode[];
}

/** The words of a pull request, with a terminal's colours in place of Markdown. */
function render(markdown: string): string {
  const textOf = ({ type, value = "", children }: MarkdownNode): string => {
    const text = children?.map(textOf).join("") ?? printable(value).replaceAll("\u200b", "");
    if (type !== "inlineCode") return type === "strong" ? paint("bold", text) : text;
    // Without colour, only the marks show where a name ends.
    return paint("cyan", text) === text ? `\`${text}\`` : paint("cyan", text);
  };
  return textOf(fromMarkdown(markdown));
}
