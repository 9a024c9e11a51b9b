import { formatDuration, formatUsd, plural } from "../../config/units.ts";
import type { FileChange } from "../../git/mirror.ts";
import { code, codeBlock, quote } from "../../github/markdown.ts";
import type { CommandResult } from "../../protocol/jobs.ts";
import type { Run } from "../../store/run.ts";
import { countTests } from "../../test-results/counts.ts";
import { tail } from "../../text/text.ts";
import { benchLine, evidenceLines } from "./evidence.ts";
import { paragraphs } from "./notices.ts";

export interface PullFacts {
  run: Run;
  changes: FileChange[];
  costUsd: number;
}

/** `Closes #N` comes first, so that no cut can lose it. */
export function pullBody({ run, changes, costUsd }: PullFacts): string {
  const summary = run.description?.body;
  const evidence = [
    ...(run.gate?.evidence ? evidenceLines(run.gate.evidence) : []),
    ...(run.bench ? [benchLine(run.bench)] : []),
  ];

  return paragraphs(
    `Closes #${run.issue}`,
    "## Summary",
    summary ? `In the agent's words:\n\n${quote(summary)}` : "The agent gave no summary.",
    "## Verification",
    verification(run),
    evidence.length > 0 && `## Evidence\n\n${evidence.join("\n")}`,
    "---",
    `${describeChanges(changes)} · cost ${formatUsd(costUsd)} · role ${code(run.role)} · issuedock run \`${run.id}\``,
  );
}

export function pullNotice(
  { run, changes, costUsd }: PullFacts,
  pr: { number: number; url: string },
): string {
  const verify = run.gate?.commit === run.head ? run.gate?.commands.at(-1) : undefined;
  const checked = verify
    ? `${code(verify.cmd)} passed`
    : "**Not verified**: there was nothing to verify with";
  return `### ✅ [Pull request #${pr.number}](${pr.url}) is ready for review\n\n${checked} · ${describeChanges(changes)} · cost ${formatUsd(costUsd)}`;
}

function verification({ gate, repairs, head }: Run): string {
  if (!gate || gate.commit !== head) {
    return "⚠️ **Not verified.** There was nothing to verify with: no `verify` command is set, and none was detected.";
  }
  const after = repairs > 0 ? `, after ${plural(repairs, "repair")}` : "";
  const output = tail(gate.commands.at(-1)?.output ?? "", 3000);

  return [
    `The gate ran these on ${head} in a fresh container${after}:`,
    gate.commands.map(describeCommand).join("\n"),
    ...(output.trim()
      ? [`<details><summary>Output</summary>\n\n${codeBlock(output)}\n\n</details>`]
      : []),
  ].join("\n\n");
}

function describeCommand({ name, cmd, output, durationMs, reused }: CommandResult): string {
  if (reused)
    return `- ✅ ${code(cmd)} passed earlier on the base branch, with the same lock files, and its snapshot was used`;

  const tests = name === "verify" ? countTests(output) : undefined;
  const counted = tests ? ` (${tests.passed} of ${plural(tests.total, "test")})` : "";
  return `- ✅ ${code(cmd)} passed in ${formatDuration(durationMs)}${counted}`;
}

function describeChanges(changes: FileChange[]): string {
  const sum = (key: "added" | "removed"): number =>
    changes.reduce((total, change) => total + change[key], 0);
  return `${plural(changes.length, "file")} changed (+${sum("added")} −${sum("removed")})`;
}
