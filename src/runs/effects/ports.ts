// All that effects may do to the world, for one run. `adapters/` has the real thing, and the
// simulation has a model of it. An adapter stops waiting once the run's state has changed.

import type { SubIssue } from "../../briefing/outputs.ts";
import type { AppliedFixes } from "../../gate/findings/apply.ts";
import type { Suggestions } from "../../gate/findings/suggestions.ts";
import type { FileChange } from "../../git/mirror.ts";
import type { MergeResult } from "../../github/merge.ts";
import type { StoredFeedback } from "../../store/feedback.ts";
import type { Claim, Finding } from "../../store/findings.ts";
import type { InboxItem } from "../../store/inbox.ts";
import type { Plan } from "../../store/plan.ts";
import type { IssueText, PullRequest, Run } from "../../store/run.ts";
import type { Work } from "../../store/work.ts";
import type { Snapshot } from "../machine/decide.ts";
import type { Approval, Objection, Outcome, TurnReport } from "../machine/outcome.ts";

export interface Ports {
  git: Git;
  guards: Guards;
  github: Hub;
  planner: Planner;
  sandbox: Sandbox;
  gate: Gate;
  records: Records;
}

/** The orchestrator's mirror of the repository. */
export interface Git {
  fetch(): Promise<void>;
  /** Where a branch was at the last fetch. */
  branch(name: string): Promise<string | undefined>;
  contains(commit: string, ancestor: string): Promise<boolean>;
  mergeBase(one: string, other: string): Promise<string | undefined>;
  changes(base: string, head: string): Promise<FileChange[]>;
  countCommits(base: string, head: string): Promise<number>;

  /** The last commit that the run's sandbox handed in, or that it was set to. */
  handedIn(): Promise<string | undefined>;
  setHandedIn(commit: string): Promise<void>;

  /** A commit with the files and message of `commit`, or its one parent if that has those files. */
  withParents(commit: string, parents: string[]): Promise<string>;
  /** `head`, with the agent's commits as ours: by our author, signed, and with harmless messages. */
  asOwnCommits(
    head: string,
    work: Pick<Work, "mustContain" | "merge" | "branchTip">,
    plan?: Plan,
  ): Promise<string>;
  /** Fetches one commit of a fork's pull request. */
  fetchFromFork(commit: string, plan: Plan): Promise<void>;
  /** Whether the pull request at `head` holds anything that it did not at `since`. */
  hasNewsSince(since: string, head: string, plan: Plan): Promise<boolean>;
  /** Commits the verified fixes of these findings on top of `start`, each with its test. */
  applyFixes(start: string, findings: Finding[], plan: Plan): Promise<AppliedFixes>;
  /** What `changed` does to the pull request's `head`, in the form that GitHub takes. */
  suggestions(head: string, changed: string): Promise<Suggestions>;
  /** Moves the run's branch forward from `expected`. Gives false if it is no longer there. */
  push(commit: string, expected: string | undefined): Promise<boolean>;
}

export interface Guards {
  /** How `head` goes beyond what the role of the present step may change, if it does. */
  roleBreach(work: Work, head: string): Promise<string | undefined>;
  /** The files in which the merge of `merged` has left conflict markers. */
  conflictMarkers(work: Work, merged: string, head: string): Promise<string[]>;
  /** What in a reviewer's claims does not fit the files of `head`. */
  problemsWith(claims: Claim[], head: string): Promise<string[]>;
  /** What stands between `head` and a push: a reason that it can have none, or what people must see. */
  beforePush(head: string): Promise<{ objection?: Objection; approvals: Approval[] }>;
}

export interface Hub {
  /** With `rereadComments`, its text has the trusted comments as they are now. */
  issue(rereadComments: boolean): Promise<IssueNow>;
  /** Only the frozen text counts, and GitHub's own links. */
  openBlockers(): Promise<string[]>;
  pull(number: number): Promise<{ state: PullRequest["state"]; base: string }>;
  /** Whoever opened it. */
  openPullOnBranch(): Promise<(PullLink & { isOurs: boolean }) | undefined>;
  /** Opens the pull request, or brings the one that is open up to date. */
  publishPull(work: Work, changes: FileChange[]): Promise<PullLink & { problems?: string[] }>;
  /** Merges, or leaves that to GitHub, only if the head is still `commit`. */
  merge(number: number, commit: string): Promise<MergeResult>;
  /** Takes it out of GitHub's auto-merge and merge queue. */
  cancelMerge(number: number): Promise<void>;
  /** Where the settings ask for it, and nothing would be lost. It never fails. */
  deleteMergedBranch(number: number): Promise<void>;
  /** Each `place` in the run's list is opened once, however often this is called. */
  openSubIssue(place: number, issue: SubIssue): Promise<PullLink & { title: string }>;
}

export interface IssueNow {
  state: "open" | "closed" | "gone";
  overrides: Run["overrides"];
  text: IssueText;
  /** With its issue type. */
  labels: string[];
}

export type PullLink = Pick<PullRequest, "number" | "url">;

export interface Planner {
  /**
   * Fetches, and works out from the base branch what the sandbox needs and which branch is free.
   * Given an `earlier` plan, its steps and their briefings are kept. Gives an inbox item instead, if
   * setup needs a host.
   */
  plan(
    from: Pick<IssueNow, "overrides" | "text" | "labels"> & { base?: string; earlier?: Plan },
  ): Promise<{ plan: Plan; branch: string } | { itemKey: string }>;
}

/** The agent's sandbox. */
export interface Sandbox {
  status(): Promise<Snapshot["sandbox"]>;
  link(): Snapshot["link"];
  /** Removes the run's earlier sandboxes, and starts this one or claims a warm one. */
  start(work: Work): Promise<{ isClaimed: boolean }>;
  wake(): Promise<"was_running" | "woken" | "absent">;
  connect(): void;
  /** Gives it the job of the run's present phase. */
  submit(): Promise<void>;
  interrupt(): void;
  /** Gives false if there was nothing to park, because its machine is gone. */
  park(): Promise<boolean>;
  /** From now on it can reach nothing, and spend nothing. */
  disconnect(): void;
  /** Removes the run's other sandboxes, such as a gate that was cut short. */
  removeOthers(): Promise<void>;
  removeAll(): Promise<void>;
}

export interface Gate {
  verify(work: Work): Promise<Extract<Outcome, { type: "verified" | "settings_refused" }>>;
  /** Runs the tests of the work's unproved claims. For a review, it also checks the pull request. */
  proveFindings(work: Work): Promise<Extract<Outcome, { type: "findings_proved" }>>;
}

/** What the store has on the run, beside its record. */
export interface Records {
  feedback(): StoredFeedback[];
  item(key: string): InboxItem | undefined;
  questions(afterEvent: number): TurnReport["questions"];
  /** The oldest notification that is not in the inbox yet. */
  notification(afterEvent: number): Snapshot["notification"];
  deniedHosts(): string[];
  /** Of the run's, the role's or what the daily caps leave it, whichever is most, from 0 to 1. */
  budgetUsed(): number;
}
