// How a run's health follows from what was measured. It is pure, and decides nothing for the run.
import * as z from "zod";
import type { Settings } from "../config/settings.ts";
import { formatDuration } from "../config/units.ts";

/** From best to worst. */
export const HEALTHS = ["healthy", "unknown", "degraded", "unhealthy", "critical"] as const;
export type Health = (typeof HEALTHS)[number];

const measured = z.number().nullable();

/** A layer is null while the run has none, as before its sandbox starts. */
export const vitals = z.object({
  container: z
    .object({
      name: z.string(),
      state: z.string(),
      /** 100 is one whole core. */
      cpu_percent: measured,
      memory_bytes: measured,
      memory_limit_bytes: measured,
      out_of_memory: z.boolean(),
    })
    .nullable(),
  tunnel: z
    .object({ connected: z.boolean(), heartbeat_age_ms: z.number(), latency_ms: measured })
    .nullable(),
  work: z.object({
    phase: z.string(),
    idle_ms: measured,
    recent_errors: z.number(),
    context_tokens: measured,
    context_percent: measured,
  }),
});
export type Vitals = z.infer<typeof vitals>;

type Limits = Pick<Settings, "timeouts" | "limits">;
type Finding = [Health, string];

/** The worst of the three layers, with every reason, worst first. */
export function rate(
  { container, tunnel, work }: Vitals,
  limits: Limits,
): { health: Health; reasons: string[] } {
  const findings = [
    ...(container ? ofContainer(container, limits) : []),
    ...(tunnel ? ofTunnel(tunnel, limits) : []),
    ...ofWork(work, limits),
  ].sort(([a], [b]) => HEALTHS.indexOf(b) - HEALTHS.indexOf(a));

  return { health: findings[0]?.[0] ?? "healthy", reasons: findings.map(([, reason]) => reason) };
}

export function worst(healths: Health[]): Health {
  return HEALTHS.findLast((health) => healths.includes(health)) ?? "healthy";
}

function ofContainer(container: NonNullable<Vitals["container"]>, { limits }: Limits): Finding[] {
  const { state, cpu_percent, memory_bytes, memory_limit_bytes, out_of_memory } = container;
  if (out_of_memory) return [["critical", "The sandbox ran out of memory."]];
  if (state === "unknown") return [["unknown", "The container engine does not answer."]];
  if (state === "pending") return [["degraded", "The sandbox waits for a machine."]];
  if (state !== "running") return [["critical", `The sandbox is ${state}.`]];

  const memory = memory_limit_bytes ? (100 * (memory_bytes ?? 0)) / memory_limit_bytes : 0;
  return [
    ...past(memory, [85, 95], `The sandbox uses ${Math.round(memory)}% of its memory.`),
    ...past((cpu_percent ?? 0) / limits.cpus, [95], "The sandbox is at its CPU limit."),
  ];
}

function ofTunnel(tunnel: NonNullable<Vitals["tunnel"]>, { timeouts }: Limits): Finding[] {
  const { connected, heartbeat_age_ms: age, latency_ms } = tunnel;
  const down: Finding[] = connected ? [] : [["degraded", "The tunnel is being dialled."]];
  return [
    ...past(age / timeouts.heartbeat, [0.5, 0.75, 1], `No heartbeat for ${formatDuration(age)}.`),
    ...down,
    ...past(latency_ms ?? 0, [1000, 5000], `A round trip in the tunnel takes ${latency_ms} ms.`),
  ];
}

function ofWork(work: Vitals["work"], { timeouts }: Limits): Finding[] {
  const { recent_errors, context_percent } = work;
  const idle = work.idle_ms ?? 0;
  return [
    ...past(idle / timeouts.idle, [0.5, 0.8, 1], `Idle for ${formatDuration(idle)}.`),
    ...past(recent_errors, [3, 10], `${recent_errors} errors in the last five minutes.`),
    ...past(context_percent ?? 0, [80, 95], `The model's context is ${context_percent}% full.`),
  ];
}

/** `marks` are where degraded, unhealthy and critical begin. */
function past(value: number, marks: number[], reason: string): Finding[] {
  const health = HEALTHS.slice(2)[marks.findLastIndex((mark) => value >= mark)];
  return health ? [[health, reason]] : [];
}
