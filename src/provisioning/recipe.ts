// How to get a sandbox that is set up for a commit.

import type { Settings } from "../config/settings.ts";
import type { BuiltEnvironment } from "../environment/built.ts";
import type { CommandsJob, JobCommand } from "../protocol/jobs.ts";
import type { SandboxSpec } from "../sandbox/runtime.ts";
import { findKeptImages } from "./caches.ts";
import { digest } from "./digest.ts";
import { limitsFor } from "./limits.ts";
import type { MeasuringParts } from "./requester.ts";
import { hasSecrets, planSetup, type SetupPlan, type SetupSubject } from "./setup-plan.ts";
import type { Step } from "./steps.ts";

export interface Recipe {
  /** Its image is the snapshot, where there is one. */
  spec: Omit<SandboxSpec, "name" | "owner">;
  /** Checks out and sets up. In a sandbox that has done some of that, it does only the rest. */
  job: CommandsJob;
  /** For a sandbox that is made ahead of its run, with no secret. It is given `job` later. */
  warmJob: CommandsJob;
  /** Equal for two recipes when a sandbox made by one will do for the other. */
  identity: string;
  /** A snapshot would spare the install, and `prepareBase` would make it. */
  wantsSnapshot: boolean;
}

interface Start extends Pick<Recipe, "spec" | "wantsSnapshot"> {
  plan: SetupPlan;
  isInstalled: boolean;
  /** A change to the dependencies would have to fetch all of them again. */
  wantsCaches: boolean;
}

type RecipeParts = Pick<MeasuringParts, "mirrors" | "sandboxes">;

export async function recipeFor(
  subject: SetupSubject & { settings: Settings; branch?: string },
  parts: RecipeParts,
): Promise<Recipe> {
  const { built, commit, branch, settings } = subject;
  const { plan, spec, wantsSnapshot } = await findStart(subject, parts);

  const jobOf = (build: Step[], checkout: CommandsJob["checkout"]): CommandsJob => ({
    ...setupJob(plan, built, build, (step) => limitsFor(step, undefined, settings)),
    checkout,
  });
  // Such a sandbox serves one commit, since a build may leave files that another would not make.
  const buildsAhead = plan.build.length > 0 && plan.buildKey !== undefined;

  return {
    spec,
    job: jobOf(plan.build, { commit, branch }),
    warmJob: { ...jobOf(buildsAhead ? plan.build : [], { commit }), isAhead: true },
    identity: digest([plan.installKey, buildsAhead && plan.buildKey, built.services, spec.limits]),
    wantsSnapshot,
  };
}

/** What a sandbox for this commit starts from. */
export async function findStart(
  subject: SetupSubject & { settings: Settings },
  { mirrors, sandboxes }: RecipeParts,
): Promise<Start> {
  const { repo, built, settings } = subject;
  const plan = await planSetup(subject, mirrors.of(repo));
  const snapshots = settings.snapshots ? sandboxes.runtime.snapshots : undefined;
  const kept = snapshots ? await findKeptImages(subject, plan, snapshots) : {};
  const installed = kept.snapshotWithCaches ?? kept.snapshot;
  const image = installed ?? kept.caches ?? built.image;
  const hasInstall = snapshots !== undefined && plan.install.length > 0;
  return {
    plan,
    spec: { image, limits: settings.limits, services: built.services },
    isInstalled: Boolean(installed),
    wantsSnapshot: hasInstall && !kept.snapshot,
    wantsCaches: hasInstall && plan.portable && !kept.caches && !hasSecrets(settings),
  };
}

/** The plan's install, and then `build`. */
export function setupJob(
  { install, installKey, buildKey }: SetupPlan,
  { environment }: BuiltEnvironment,
  build: Step[],
  limitsOf: (step: Step) => Pick<JobCommand, "limitMs" | "stallMs">,
): CommandsJob {
  const as = (name: string) => (step: Step) => ({ ...jobCommand(step), name, ...limitsOf(step) });
  return {
    kind: "commands",
    onlySetsUp: true,
    tools: [],
    variables: Object.fromEntries(environment.variables.map(({ name, value }) => [name, value])),
    commands: [...install.map(as("install")), ...build.map(as("build"))],
    reuse: { install: installKey, ...(buildKey && { build: buildKey }) },
  };
}

export function jobCommand({ name, cmd, shell, folder, variables, collect }: Step): JobCommand {
  return { name, cmd, shell, folder, variables, collect };
}
