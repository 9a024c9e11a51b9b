// The plain records that the stand-in keeps.

export interface HubComment {
  id: number;
  author: string;
  body: string;
  createdAt: string;
  updatedAt: string;
  reactedBy?: string[];
}

export interface HubEvent {
  id: number;
  kind: "labeled" | "unlabeled" | "renamed" | "closed" | "reopened";
  actor: string;
  at: string;
  label?: string;
  rename?: { from: string; to: string };
}

/** One rule, in a ruleset of its own. */
export interface HubRule {
  type: string;
  /** A glob. Absent, it is a push ruleset, which holds for every branch. */
  branches?: string;
  parameters?: {
    restricted_file_paths?: string[];
    restricted_file_extensions?: string[];
    ignored_file_paths?: string[];
    max_file_path_length?: number;
    max_file_size?: number;
    operator?: string;
    pattern?: string;
    negate?: boolean;
  };
  bypass?: string[];
}

/** A rule of classic branch protection. */
export interface HubProtection {
  pattern: string;
  /** Absent, anyone with write access may push. */
  pushers?: string[];
  blocksCreations?: boolean;
  requiresReviews?: boolean;
  requiresSignatures?: boolean;
  requiredChecks?: string[];
  isAdminEnforced?: boolean;
}

export interface HubReview {
  id: number;
  author: string;
  state: "APPROVED" | "CHANGES_REQUESTED" | "COMMENTED" | "DISMISSED" | "PENDING";
  body: string;
  commit: string;
  at: string;
  reactedBy?: string[];
}

export interface HubInlineComment {
  id: number;
  review: HubReview;
  body: string;
  path: string;
  line: number;
  startLine?: number;
  hunk: string;
  replyTo?: number;
  /** On the first comment of a thread. */
  isResolved?: boolean;
  reactedBy?: string[];
}

export interface HubCheck {
  id: number;
  /** A job of Actions, or a commit status from another service. */
  kind: "job" | "status";
  name: string;
  commit: string;
  result: "success" | "failure" | "cancelled" | "pending";
  log: string;
  /** Each event on a commit starts a run of the workflow, with a check suite of its own. */
  workflow: number;
  workflowName?: string;
  run: number;
  attempt: number;
  /** It passes when it is run again. */
  isFlaky?: boolean;
  at: string;
}
