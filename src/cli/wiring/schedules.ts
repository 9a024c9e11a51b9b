import { renderFleetReport } from "../../reports/render.ts";
import { readBaseBranch } from "../../runs/base-branch.ts";
import type { Parts } from "../../runs/parts.ts";
import { Scheduler } from "../../schedules/scheduler.ts";

export function createScheduler(parts: Parts): Scheduler {
  return new Scheduler({
    ...parts,
    readBase: (repo) => readBaseBranch(repo, parts),
    renderReport: (scope, format) => renderFleetReport(parts.store, scope, format),
  });
}
