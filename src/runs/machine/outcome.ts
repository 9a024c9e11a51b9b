// All that can happen to a run. `transition` says what follows from each.

import type { Output } from "../../briefing/outputs.ts";
import type { AppliedFixes } from "../../gate/findings/apply.ts";
import type { Suggestions } from "../../gate/findings/suggestions.ts";
import type { FileChange } from "../../git/mirror.ts";
import type { MergeResult } from "../../github/merge.ts";
import type { Feedback } from "../../store/feedback.ts";
import type { FindingsProof } from "../../store/findings.ts";
import type { GateReport, UntestedLines } from "../../store/gate-report.ts";
import type { Plan } from "../../store/plan.ts";
import type { EnvironmentProblem } from "../../store/proofs.ts";
import type { Ending, IssueText, PullRequest, Run } from "../../store/run.ts";
import type { Work } from "../../store/work.ts";

export type Outcome = Request | Observation | Progress | EffectOutcome;

/** What people ask for. One that does not fit the run's state throws a `Conflict`. */
export type Request =
  /** `isCutShort`: the gateway stopped it, as at a cap, so the work is worth going on from. */
  | { type: "stop"; ending: Ending; isCutShort?: boolean }
  | { type: "retry"; hint?: Message }
  | { type: "message"; message: Message }
  | { type: "decision"; by: string; at: number; answer: "approve" | "reject"; note: string }
  | { type: "relabelled"; role: string }
  /** On a person's pull request. `commit` is the head that they saw. A message comes by itself. */
  | { type: "asked"; commit: string; requests: { key: string; item: Feedback }[] }
  /** `/agent watch`, or with no time, `/agent unwatch`. */
  | { type: "watch"; since: number | undefined };

export interface Message {
  /** Names it for good, so that reading it twice stores it once. */
  key: string;
  by: string;
  /** What was said before a question was asked does not answer it. */
  at: number;
  body: string;
  earlier?: { author: string; body: string }[];
}

/** What was read from GitHub. `attempt` is the run's when the reading began. */
export type Observation =
  | {
      type: "subject_seen";
      attempt: number;
      issue: "open" | "closed" | "gone";
      isLabelled: boolean;
      pull?: Pick<PullRequest, "number" | "state">;
    }
  | {
      type: "pull_seen";
      number: number;
      /** Only what is new. */
      feedback: { key: string; item: Feedback }[];
      approval: PullRequest["approval"];
      head?: string;
    }
  | { type: "blockers_seen"; blockedBy: string[] };

/** What `decide` can tell without an effect. */
export type Progress =
  | { type: "slot_taken" }
  | { type: "sandbox_pending"; reason: string | undefined }
  | { type: "set_up" }
  | { type: "cap_near" }
  | { type: "setup_failed"; ending: Ending; isCheckedOut: boolean }
  | { type: "notified"; seq: number; message: string }
  | { type: "answered" }
  | { type: "unanswered" }
  | { type: "feedback_gathered" }
  | { type: "merge_due"; review: number }
  | { type: "stuck" }
  | { type: "downtime"; ms: number };

export type EffectOutcome =
  /** It worked, and there is nothing to record. */
  | { type: "done" }
  | EffectFailure
  | Planned
  | { type: "hosts_needed"; itemKey: string }
  | { type: "sandbox_started"; isClaimed: boolean }
  | { type: "sandbox_parked" }
  /** `absent`: it was gone when it was to be woken. `handedIn` is what the agent had handed in. */
  | { type: "sandbox_gone"; cause: "absent" | "lost"; handedIn?: string }
  | { type: "turn_begun"; wasWoken: boolean; isNearCap?: boolean }
  | { type: "turn_ended"; report: TurnReport }
  | { type: "sub_issues_opened"; issues: { number: number; title: string; url: string }[] }
  | { type: "verified"; report: GateReport }
  /** The settings that an agent wrote for the repository do not work. */
  | { type: "settings_refused"; problem: EnvironmentProblem }
  /** `report` is the gate's on a person's pull request itself. */
  | { type: "findings_proved"; proof: FindingsProof; report?: GateReport }
  | { type: "pushed" }
  /** The change cannot be pushed, and is to be offered instead. */
  | { type: "suggested"; suggestions: Suggestions }
  | { type: "approvals_needed"; approvals: Approval[] }
  /** People have added to the branch, up to `tip`. */
  | { type: "branch_advanced"; tip: string }
  /** What the work was built on is no longer there. */
  | { type: "foundation_changed"; cause: "branch" | "base" | "retargeted" | "taken" | "workflows" }
  | {
      type: "announced";
      pull: { number: number; url: string };
      changes: FileChange[];
      commits: number;
      /** What GitHub refused of the reviewers and labels. */
      problems?: string[];
    }
  | { type: "merge_tried"; review: number; result: MergeResult }
  | { type: "merge_cancelled" }
  | { type: "untested_lines_found"; commit: string; result?: UntestedLines }
  | { type: "text_updated" }
  | WoundDown
  | { type: "sandboxes_removed" };

export type EffectFailure = { type: "failed"; error: string } & (
  | { kind: "permanent"; advice: string; detail?: string }
  /** `transient` is an outage, which is waited out. */
  | { kind: "transient" | "unknown" }
);

export interface Planned {
  type: "planned";
  plan: Plan;
  branch: string;
  overrides: Run["overrides"];
  text: IssueText;
  /** Of the run's pull request, as GitHub has it now. */
  pullState?: PullRequest["state"];
  start: Start;
  /** On a person's pull request, what is next. Absent if nothing waits. */
  task?: PullTask;
}

export type PullTask =
  | { kind: "answer" }
  /** `since` was reviewed before. Without `hasNews`, the pull request holds nothing that it did not. */
  | { kind: "review"; since?: string; hasNews: boolean }
  /** `requests` are ids of feedback, and `wanted` those of the findings that they are about. */
  | ({ kind: "fix"; requests: number[]; wanted: number[] } & AppliedFixes);

/** Where new work would begin. */
export interface Start extends Pick<Work, "head" | "branchTip" | "mustContain" | "merge"> {
  /** Where the branch is on GitHub. It is ahead of `branchTip` while `merge` has yet to take it in. */
  tip: string | undefined;
  /** `head` is that of the work that was kept. */
  isKeptWork: boolean;
  /** The branch on GitHub has all of the base. */
  hasBase: boolean;
}

/** What a turn came to. What it changed is read from the mirror, and not from what it says. */
export interface TurnReport {
  head: string;
  /** The agent's closing words. */
  words: string;
  /** No agent runs for a clean merge, or in a turn that is cut short before it begins. */
  agentRan: boolean;
  isInterrupted: boolean;
  questions: { question: string; choices: string[] }[];
  /** Work that the hand-in could not take. With `advice`, the agent is asked once to see to it. */
  leftOut: { message: string; advice?: string }[];
  objection?: Objection;
  output: Output;
  /** Against the base. */
  changes: FileChange[];
}

/** Why a turn's work is not accepted as it is. */
export interface Objection {
  code:
    | "role_limit"
    | "history"
    | "merge"
    | "secret"
    | "too_large"
    | "unreadable"
    | "github_rule"
    | "hand_in"
    | "output";
  problem: string;
  /** For the agent. */
  advice: string;
  /** For people, if the agent does not put it right and a hint is not all that they can give. */
  fix?: string;
}

/** Something that a person must read and approve. It is short enough to be shown whole. */
export interface Approval {
  for: "step" | "protected_paths" | "secret";
  /** Names the content, so that an approval covers that and no other. */
  id: string;
  title: string;
  detail: string;
  paths: string[];
}

export interface WoundDown {
  type: "wound_down";
  /** What is left of the work once all that broke a rule is taken off. */
  head?: string;
  kept?: KeptWork;
  /** A pull request that was opened just as the run was stopped. */
  pull?: { number: number; url: string };
  /** Its sandbox is still there, for `issuedock shell`. */
  lingers: boolean;
  deniedHosts: string[];
}

export interface KeptWork {
  commit: string;
  pushed: boolean;
  /** Why a guard did not let it be pushed. */
  heldBack?: string;
}
