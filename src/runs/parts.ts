import type { Logger } from "pino";
import type { SlotPool } from "../concurrency/slot-pool.ts";
import type { Config } from "../config/schema.ts";
import type { Caller } from "../gateway/caller.ts";
import type { Gateway } from "../gateway/gateway.ts";
import type { Mirrors } from "../git/mirror.ts";
import type { Commenter } from "../github/comments.ts";
import type { GitHub } from "../github/github.ts";
import type { Sandboxes } from "../jobs/sandboxes.ts";
import type { Store } from "../store/store.ts";
import type { Masker } from "../vault/mask.ts";

/** The sandboxes that are kept ready. */
export interface Spares {
  /** Gives one that was made by this recipe to `caller`, under `name`. Says whether it did. */
  claim(identity: string, name: string, caller: Caller, onChange: () => void): Promise<boolean>;
}

/** What the code that drives runs is given to work with. */
export interface Parts {
  config(): Config;
  store: Store;
  github: GitHub;
  commenter: Commenter;
  mirrors: Mirrors;
  gateway: Gateway;
  sandboxes: Sandboxes;
  warm: Spares;
  slots: SlotPool;
  masker: Masker;
  log: Logger;
  /** Aborted when the orchestrator stops. */
  signal: AbortSignal;
}
