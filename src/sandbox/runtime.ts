import type { Duplex } from "node:stream";
import type { BuiltService } from "../environment/built.ts";
import { PermanentError } from "../errors/errors.ts";
import type { Cli } from "../protocol/agents.ts";
import type { Shell } from "./builder.ts";
import type { EngineFacts } from "./engine/facts.ts";
import type { Layers } from "./layers.ts";

export interface SandboxSpec {
  name: string;
  /** The run, or other job, that it belongs to. */
  owner: string;
  /** As given by `ensureImage`. */
  image: string;
  limits: { cpus: number; memory: number; pids: number; disk?: number };
  /** They share its loopback, are ready when `start` returns, and are parked and removed with it. */
  services?: BuiltService[];
}

export interface Problem {
  reason: string;
  advice: string;
}

export type SandboxStatus =
  | { state: "running" }
  /** `problem` says why it could not start at all or was stopped, and what to do. */
  | { state: "stopped"; exitCode: number; outOfMemory: boolean; problem?: Problem }
  | { state: "absent" }
  /** It is not running yet, as when it fits on no machine. */
  | { state: "pending"; reason: string }
  /** Its machine is gone or cut off. The work can go on elsewhere, from its last checkpoint. */
  | { state: "lost" }
  /** The runtime did not answer. This never means that the sandbox is gone. */
  | { state: "unknown" };

export interface Usage {
  /** 100 is one whole core. */
  cpuPercent: number;
  memoryBytes: number;
  memoryLimitBytes: number;
}

/** Owns the sandboxes that are kept ready, until a run claims one. */
export const WARM_OWNER = "warm";

export interface SnapshotId {
  repo: string;
  key: string;
  /** A repository keeps its newest of each kind. Absent, it is an install. */
  kind?: "caches" | "install-and-caches";
}

export interface FolderCopy {
  sandbox: string;
  /** From the sandbox's own folder. */
  paths: string[];
  /** The image that they are added to. */
  onto: string;
}

/** Images of sandboxes that have been set up. */
export interface Snapshots {
  /** Gives an image for `SandboxSpec`. */
  find(id: SnapshotId): Promise<string | undefined>;
  save(sandbox: string, id: SnapshotId): Promise<void>;
  /** Keeps nothing of the sandbox but these folders. */
  saveFolders(copy: FolderCopy, id: SnapshotId): Promise<void>;
  prune(olderThanMs: number): Promise<void>;
}

export type Progress = (message: string) => void;

/** Only the Docker runtime can give a second container a sandbox's loopback. */
export function noServicesOn(runtime: string): PermanentError {
  return new PermanentError(
    `The tests ask for services, which \`runtime: ${runtime}\` cannot start.`,
    "Use `runtime: docker`. Or set `services: []`, and have `verify` start the server in the sandbox.",
  );
}

/** Where sandboxes run. Every method is safe to repeat, and touches only this instance's own. */
export interface Runtime {
  /** From now on, each image that it gives holds these too. */
  useClis(clis: Cli[]): void;
  /** Throws if the engine cannot hold a sandbox in as the config asks. */
  checkEngine?(): Promise<EngineFacts>;
  /** Builds the sandbox image, on top of `from` if given, when it is missing or stale. */
  ensureImage(from: string | undefined, progress: Progress): Promise<string>;
  /** Creates the sandbox, or wakes it if it exists. */
  start(spec: SandboxSpec): Promise<void>;
  /** A byte stream to the runner, for the tunnel. */
  connect(name: string): Promise<Duplex>;
  inspect(name: string): Promise<SandboxStatus>;
  /** Frees its memory. Afterwards it is stopped with its files kept, or else absent. */
  park(name: string): Promise<void>;
  remove(name: string): Promise<void>;
  list(): Promise<{ name: string; owner: string }[]>;
  /** Joins this process's terminal to a command in the sandbox, and gives its exit code. */
  shell(name: string, command: string[]): Promise<number>;
  /** Why sandboxes could not get their image as things are, with the fix. It builds nothing. */
  imageProblem?(from: string | undefined): Promise<string | undefined>;
  /** Undefined unless it is running where it can be measured. This may take two seconds. */
  usage?(name: string): Promise<Usage | undefined>;
  /** Removes our own old images that are neither current nor in use, and gives their tags. */
  pruneImages?(olderThanMs: number): Promise<string[]>;
  /** Throws if what this running sandbox writes would be lost to a park or a snapshot. */
  checkFilesAreKept?(name: string): Promise<void>;
  /** Stops each sandbox that has written more than its `limits.disk`, and says which. */
  enforceDiskLimits?(): Promise<{ name: string; reason: string }[]>;
  /** Gives a warm sandbox the name of its run's. Its owner stays, since a label cannot be changed. */
  claim?(warm: string, name: string): Promise<void>;
  readonly snapshots?: Snapshots;
  /** Runs scripts of our own among the programs that a sandbox of this image would have. */
  inShell?<T>(image: string, signal: AbortSignal, work: (shell: Shell) => Promise<T>): Promise<T>;
  /** Absent where there are no images. */
  readonly layers?: Layers;
}
