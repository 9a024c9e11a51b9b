// The pieces of a run's story. Any string in one may be a stranger's.

export type Content =
  /** A new attempt, or the start of a turn or of setup. */
  | { kind: "chapter"; title: string }
  /** An agent's words, and a person's. Both are Markdown. */
  | { kind: "said"; role: string; text: string }
  | { kind: "message"; by: string; did: string; text: string }
  /** What the agent said that it was doing. */
  | { kind: "activity"; status: string; detail: string }
  /** Files that it read and patterns that it searched for, one after another. */
  | { kind: "reads"; subjects: string[] }
  | { kind: "command"; cmd: string; exitCode?: number; output?: string; durationMs?: number }
  | { kind: "edit"; path: string; action: string; diff?: Diff }
  /** Lines that it printed or logged, one after another. */
  | { kind: "output"; text: string; lines: number }
  | { kind: "gate"; commit: string; passed: boolean; facts: string[]; isLatest: boolean }
  | { kind: "note"; tone: "plain" | "good" | "warning" | "bad"; text: string; detail?: string };

/** An entry is never changed. One that grows is replaced by another with the same `id`. */
export type Entry = Content & { id: string; at: number };

export interface Diff {
  /** The hunks of a unified diff. */
  patch: string;
  /** Lines were left out. */
  isCut: boolean;
  /** It holds all of the file's changes since the last commit, and not this edit's alone. */
  isSinceCommit: boolean;
}

/** What people wrote on GitHub that no event holds: the issue, and reviews. */
export interface Message {
  id: string;
  kind: "issue" | "pull" | "comment" | "review" | "inline";
  by: string;
  at: string;
  body: string;
  path: string | null;
  line: number | null;
}

export function describeEdit({ action }: { action: string }): string {
  return action === "create" ? "Created" : action === "delete" ? "Deleted" : "Edited";
}

export function describeDiff({ isCut, isSinceCommit }: Diff): string {
  return [
    isSinceCommit && "These are all of the file's changes since the last commit.",
    isCut && "Only the start of the diff was kept.",
  ]
    .filter(Boolean)
    .join(" ");
}

/** It says no more than the event does. A change can be let through with no check that passed. */
export function describeGate({ commit, passed }: { commit: string; passed: boolean }): string {
  return `The gate ${passed ? "let through" : "refused"} ${commit.slice(0, 7)}.`;
}

/** Only the latest report is kept. Earlier gates have just the facts of their events. */
export function isReportOf(
  entry: Entry,
  report: { commit: string | null; verdict: string | null },
): boolean {
  if (entry.kind !== "gate" || !entry.isLatest) return false;
  return entry.commit === report.commit && entry.passed === (report.verdict !== "failed");
}
