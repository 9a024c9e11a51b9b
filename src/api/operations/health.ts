import * as z from "zod";
import { formatSize } from "../../config/units.ts";
import { fleetHealth } from "../../upkeep/fleet.ts";
import { type Operation, operation, whileServing } from "../operation.ts";

export const getFleetHealth = operation({
  name: "get_fleet_health",
  description:
    "Rates each run that has not ended by its container, tunnel and work, and shows the " +
    "capacity and the host's load.",
  method: "GET",
  path: "/api/fleet-health",
  input: z.object({}),
  output: fleetHealth,
  summary: ({ status, reasons, capacity: { running, max, queued }, host, runs }) =>
    [
      `${status}: ${running} of ${max} slots in use, ${queued} queued, ` +
        `${formatSize(host.disk_total_bytes - host.disk_used_bytes)} of disk free.`,
      ...reasons,
      ...runs.map((run) =>
        `${run.id}  ${run.repo}#${run.issue}  ${run.health}  ${run.reasons.join(" ")}`.trimEnd(),
      ),
    ].join("\n"),
  run: (_input, context) => whileServing(context).upkeep.fleet.health(),
});

export const healthOperations: Operation[] = [getFleetHealth];
