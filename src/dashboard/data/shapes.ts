// biome-ignore-all lint/style/noRestrictedImports: only types, to hold the page to the API

import type { Operation } from "../../api/operation.ts";
import type { getCosts, getRunCosts } from "../../api/operations/costs.ts";
import type { listEnvironments } from "../../api/operations/environments.ts";
import type { getRunFindings } from "../../api/operations/findings.ts";
import type { getFleet } from "../../api/operations/fleet.ts";
import type { getRunGate } from "../../api/operations/gate.ts";
import type { getFleetHealth } from "../../api/operations/health.ts";
import type { listInbox } from "../../api/operations/inbox.ts";
import type { getRunMessages } from "../../api/operations/messages.ts";
import type { getRunBriefing, getRunDiff, getRunEnding } from "../../api/operations/run-detail.ts";
import type { getRun } from "../../api/operations/runs.ts";
import type { listSchedules } from "../../api/operations/schedule.ts";
import type {
  currentTime,
  dryRunSchedule,
  scheduleHistory,
} from "../../api/operations/schedule-firings.ts";
import type { getRunSteps, getTimeline } from "../../api/operations/timeline.ts";

type Answer<It extends Pick<Operation, "output">> = ReturnType<It["output"]["parse"]>;

export type Run = Answer<typeof getRun>;
export type Fleet = Answer<typeof getFleet>;
export type Timeline = Answer<typeof getTimeline>;
export type Steps = Answer<typeof getRunSteps>;
export type Messages = Answer<typeof getRunMessages>;
export type Briefing = Answer<typeof getRunBriefing>;
export type Diff = Answer<typeof getRunDiff>;
export type Gate = Answer<typeof getRunGate>;
export type Findings = Answer<typeof getRunFindings>;
export type Ending = Answer<typeof getRunEnding>;
export type RunCosts = Answer<typeof getRunCosts>;
export type Costs = Answer<typeof getCosts>;
export type Environments = Answer<typeof listEnvironments>;
export type Inbox = Answer<typeof listInbox>;
export type Health = Answer<typeof getFleetHealth>;
export type Schedules = Answer<typeof listSchedules>;
export type Schedule = Schedules["schedules"][number];
export type Firings = Answer<typeof scheduleHistory>;
export type DryRun = Answer<typeof dryRunSchedule>;
export type Time = Answer<typeof currentTime>;
