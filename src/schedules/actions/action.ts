import type { Logger } from "pino";
import type { SlotPool } from "../../concurrency/slot-pool.ts";
import type { Config } from "../../config/schema.ts";
import type { Registries } from "../../environment/built.ts";
import type { Gateway } from "../../gateway/gateway.ts";
import type { Commenter } from "../../github/comments.ts";
import type { GitHub } from "../../github/github.ts";
import type { Sandboxes } from "../../jobs/sandboxes.ts";
import type { Recipe } from "../../provisioning/recipe.ts";
import type { Requester } from "../../provisioning/requester.ts";
import type { Firing } from "../../store/firings.ts";
import type { Failing, Zoned } from "../../store/schedules.ts";
import type { Store } from "../../store/store.ts";
import type { Masker } from "../../vault/mask.ts";
import type { Vault } from "../../vault/vault.ts";
import type { Schedules } from "../schedules.ts";

/** What the scheduler is given to work with. */
export interface SchedulerParts {
  config(): Config;
  store: Store;
  vault: Vault;
  github: GitHub;
  commenter: Commenter;
  gateway: Gateway;
  sandboxes: Sandboxes;
  slots: SlotPool;
  masker: Masker;
  log: Logger;
  /** Aborted when the orchestrator stops. */
  signal: AbortSignal;
  /** How to get a sandbox that is set up on the base branch of the requester's repository. */
  recipeOfBase(requester: Requester): Promise<Recipe & { registries: Registries }>;
  renderReport(scope: { sinceMs: number; repo?: string }, format: "markdown" | "text"): string;
}

/** One firing, as its action sees it. */
export interface Turn {
  parts: SchedulerParts;
  schedules: Schedules;
  definition: Zoned;
  firing: Firing;
  /** Aborted when the orchestrator stops, or the schedule is deleted. */
  signal: AbortSignal;
}

export interface Outcome {
  status: "ok" | "failed" | "skipped";
  /** Goes to Slack, so it holds no stranger's words. */
  summary: string;
  output?: string;
  issueUrl?: string;
  /** Called once the failure has been announced. Gives the URL of the outage's issue. */
  openIssue?(failing: Failing): Promise<string>;
}
