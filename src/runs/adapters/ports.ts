import type { Run } from "../../store/run.ts";
import type { Ports } from "../effects/ports.ts";
import { gateFor } from "./gate.ts";
import { type GitParts, type GuardParts, gitFor, guardsFor } from "./git.ts";
import { type HubParts, hubFor } from "./github.ts";
import { type PlannerParts, plannerFor } from "./planner.ts";
import { recordsFor } from "./records.ts";
import { type SandboxParts, sandboxFor } from "./sandbox.ts";

/** The real world, as the effects of one run see it. */
export function portsFor(
  run: Run,
  signal: AbortSignal,
  onChange: () => void,
  parts: GitParts & GuardParts & HubParts & PlannerParts & SandboxParts,
): Ports {
  return {
    git: gitFor(run, signal, parts),
    guards: guardsFor(run, parts),
    github: hubFor(run, signal, parts),
    planner: plannerFor(run, signal, parts),
    sandbox: sandboxFor(run, signal, onChange, parts),
    gate: gateFor(run, signal, parts),
    records: recordsFor(run, parts),
  };
}
