// A run's story for a terminal. Strangers' lines are indented, so that none can pass for our own.

import type { GateView } from "../api/operations/gate-view.ts";
import { formatDuration } from "../config/units.ts";
import {
  describeDiff,
  describeEdit,
  describeGate,
  type Entry,
  isReportOf,
} from "../story/entry.ts";
import { timeText } from "../story/time.ts";
import { oneLine, paint, printable, type Style } from "./terminal.ts";
import { withoutMarkup } from "./without-markup.ts";

const FOLDED_OUTPUT = 8;
const FOLDED_DIFF = 40;

const TONES = { plain: "dim", good: "green", warning: "yellow", bad: "red" } as const;
const DIFF_COLOURS: Record<string, Style> = { "+": "green", "-": "red", "@": "cyan" };
const MARKS = { proof: "✓", warning: "!" };

interface Options {
  /** The latest report, which says more than its event. */
  gate: GateView;
  full: boolean;
}

export function entryText(entry: Entry, { gate, full }: Options): string {
  const time = paint("dim", timeText(entry.at));
  const output = (text = ""): string[] => {
    const lines = linesOf(text);
    const hidden = full ? 0 : Math.max(0, lines.length - FOLDED_OUTPUT);
    const shown = [...(hidden > 0 ? [folded(hidden)] : []), ...lines.slice(hidden)];
    return shown.map((line) => paint("dim", `  │ ${line}`));
  };

  switch (entry.kind) {
    case "chapter":
      return `\n${paint("bold", `── ${oneLine(entry.title)}`)} ${time}`;
    case "said":
      return speech(`${paint("magenta", oneLine(entry.role))} ${time}`, entry.text);
    case "message":
      return speech(`${paint("cyan", oneLine(`${entry.by} ${entry.did}`))} ${time}`, entry.text);
    case "activity":
      return paint("dim", `· ${oneLine(`${entry.status.toLowerCase()} ${entry.detail}`, 400)}`);
    case "reads":
      return paint("dim", `· read ${oneLine(entry.subjects.join(", "), full ? Infinity : 400)}`);
    case "output":
      return output(entry.text).join("\n");
    case "command": {
      const { cmd, exitCode, durationMs = 0 } = entry;
      const head = [
        paint("bold", `$ ${linesOf(cmd).join("\n  > ")}`),
        exitCode && paint("red", `(exit ${exitCode})`),
        durationMs >= 1000 && paint("dim", formatDuration(durationMs)),
      ];
      return [head.filter(Boolean).join(" "), ...output(entry.output)].join("\n");
    }
    case "edit":
      return editText(entry, full);
    case "gate":
      return gateText(entry, gate);
    case "note":
      return [
        paint(TONES[entry.tone], `• ${oneLine(entry.text, 2000)}`),
        ...output(entry.detail),
      ].join("\n");
  }
}

function linesOf(text: string): string[] {
  const clean = printable(text).trimEnd();
  return clean ? clean.split("\n") : [];
}

function folded(lines: number): string {
  return `… ${lines} more (--full shows them)`;
}

function speech(heading: string, text: string): string {
  return ["", heading, ...linesOf(text).map((line) => `  ${line}`.trimEnd()), ""].join("\n");
}

function editText(entry: Extract<Entry, { kind: "edit" }>, full: boolean): string {
  const lines = linesOf(entry.diff?.patch ?? "");
  const shown = full ? lines : lines.slice(0, FOLDED_DIFF);
  const remarks = [
    shown.length < lines.length && folded(lines.length - shown.length),
    entry.diff && describeDiff(entry.diff),
  ];

  return [
    paint("bold", `± ${describeEdit(entry)} ${oneLine(entry.path)}`),
    ...shown.map((line) => `  │ ${paint(DIFF_COLOURS[line.charAt(0)] ?? "reset", line)}`),
    ...remarks.filter(Boolean).map((remark) => paint("dim", `  ${remark}`)),
  ].join("\n");
}

function gateText(entry: Extract<Entry, { kind: "gate" }>, gate: GateView): string {
  const hasReport = isReportOf(entry, gate);
  const sentences = [
    withoutMarkup(gate.summary ?? ""),
    ...gate.findings.flatMap(({ kind, text }) =>
      kind === "note" ? [] : `${MARKS[kind]} ${withoutMarkup(text)}`,
    ),
  ];
  const lines = hasReport ? [...sentences, ...(entry.passed ? [] : entry.facts)] : entry.facts;
  const colour = !entry.passed
    ? "red"
    : hasReport && gate.verdict === "verified"
      ? "green"
      : "bold";

  return speech(paint(colour, describeGate(entry)), lines.join("\n"));
}
