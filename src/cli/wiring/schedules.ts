import { renderFleetReport } from "../../reports/render.ts";
import { recipeOfBase } from "../../runs/adapters/base-branch.ts";
import type { PlannerParts } from "../../runs/adapters/planner.ts";
import type { SchedulerParts } from "../../schedules/actions/action.ts";
import { Scheduler } from "../../schedules/scheduler.ts";

export function createScheduler(
  parts: PlannerParts & Omit<SchedulerParts, "recipeOfBase" | "renderReport">,
): Scheduler {
  return new Scheduler({
    ...parts,
    recipeOfBase: (requester) => recipeOfBase(requester, parts),
    renderReport: (scope, format) => renderFleetReport(parts.store, scope, format),
  });
}
