// What the dashboard shows. Each is also open to the API's other clients.

import type { Operation } from "../operation.ts";
import { getCosts, getRunCosts } from "./costs.ts";
import { listEnvironments } from "./environments.ts";
import { getRunFindings } from "./findings.ts";
import { getFleet } from "./fleet.ts";
import { getRunGate } from "./gate.ts";
import { getRunMessages } from "./messages.ts";
import { getRunBriefing, getRunDiff, getRunEnding } from "./run-detail.ts";
import { getRunSteps, getTimeline } from "./timeline.ts";

export const viewOperations: Operation[] = [
  getFleet,
  getTimeline,
  getRunSteps,
  getRunMessages,
  getRunBriefing,
  getRunDiff,
  getRunGate,
  getRunFindings,
  getRunEnding,
  getRunCosts,
  getCosts,
  listEnvironments,
];
