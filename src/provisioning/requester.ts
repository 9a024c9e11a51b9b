import type { Config } from "../config/schema.ts";
import type { Caller } from "../gateway/caller.ts";
import type { Gateway } from "../gateway/gateway.ts";
import type { Mirrors } from "../git/mirrors.ts";
import type { Sandboxes } from "../jobs/sandboxes.ts";
import type { Progress } from "../sandbox/runtime.ts";
import type { Store } from "../store/store.ts";

/** Whom sandboxes are started for. */
export interface Requester {
  /** It names the repository, and gives the settings, the grants and the origin of events. */
  caller: Caller;
  owner: string;
  signal: AbortSignal;
  /** Its messages may quote the repository's commands, so they are untrusted. */
  progress: Progress;
  /** Told why a sandbox has no machine yet. */
  onPending?(sandbox: string, reason: string): void;
}

export interface MeasuringParts {
  config(): Pick<Config, "runtime">;
  store: Pick<Store, "db" | "baseResults">;
  mirrors: Mirrors;
  gateway: Gateway;
  sandboxes: Sandboxes;
}
