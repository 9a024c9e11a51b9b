// How long a command may take.
import type { Settings } from "../config/settings.ts";
import type { JobCommand } from "../protocol/jobs.ts";
import type { MeasuredCommand } from "../store/measurement.ts";

const PATIENCE_FACTOR = 5;
const LEAST_CHECK_MS = 60_000;
/** A change may add a dependency that takes long to fetch or compile. */
const LEAST_SETUP_MS = 10 * 60_000;
const STALL_MS = 3 * 60_000;

/**
 * `onBase` is what the same command did on the base, if that is known. A second try has twice the
 * time, because the first may have run out of it only for the load on the machine.
 */
export function limitsFor(
  { name }: Pick<MeasuredCommand, "name">,
  onBase: MeasuredCommand | undefined,
  { command_timeout, timeouts }: Pick<Settings, "command_timeout" | "timeouts">,
  isSecondTry = false,
): Pick<JobCommand, "limitMs" | "stallMs"> {
  if (command_timeout) return { limitMs: command_timeout };

  // Half, so that the run still has the time to say what hung.
  const ceilingMs = Math.min(timeouts.run / 2, 86_400_000);
  const tookMs = onBase && timeToFinish(onBase);
  if (tookMs === undefined) {
    const isKnownToHang = onBase?.stopped === "stall";
    return { limitMs: ceilingMs, stallMs: isKnownToHang ? LEAST_CHECK_MS : STALL_MS };
  }

  const leastMs = name === "setup" ? LEAST_SETUP_MS : LEAST_CHECK_MS;
  const learntMs = Math.max(leastMs, tookMs * PATIENCE_FACTOR);
  return { limitMs: Math.min(ceilingMs, isSecondTry ? learntMs * 2 : learntMs) };
}

/** A command that gave up early says nothing of how long all of its work takes. */
function timeToFinish(command: MeasuredCommand): number | undefined {
  const { reused, exitCode, testRun, stopped, durationMs, lastOutputMs } = command;
  const ranEveryTest =
    testRun?.complete && !testRun.tests.some((it) => it.failure?.kind === "load");
  if (reused || (exitCode !== 0 && !ranEveryTest)) return undefined;
  return stopped ? lastOutputMs : durationMs;
}
