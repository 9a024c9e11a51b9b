// What one fresh sandbox saw of one commit.
import * as z from "zod";
import { commandResult } from "../protocol/jobs.ts";

export const measuredCommand = commandResult.extend({
  /** The same for the same command of an environment, on any commit. */
  id: z.string(),
  name: z.enum(["setup", "verify", "bench"]),
  purpose: z.enum(["install", "build", "lint", "test", "bench"]),
  folder: z.string(),
  /** The whole command, where `cmd` is one link of an `&&` chain. */
  partOf: z.string().optional(),
});
export type MeasuredCommand = z.infer<typeof measuredCommand>;

export const measurement = z.object({
  commit: z.string(),
  /** They end at a setup command that failed. Every command of `verify` is run. */
  commands: z.array(measuredCommand),
  deniedHosts: z.array(z.string()),
});
export type Measurement = z.infer<typeof measurement>;

export function failedSetup({ commands }: Measurement): MeasuredCommand | undefined {
  return commands.find(({ name, exitCode }) => name === "setup" && exitCode !== 0);
}

export function checksOf({ commands }: Measurement): MeasuredCommand[] {
  return commands.filter(({ name }) => name === "verify");
}

/** What each of these measurements saw of one command. */
export function runsOf(id: string, measurements: Measurement[]): MeasuredCommand[] {
  return measurements.flatMap(({ commands }) => commands.filter((it) => it.id === id));
}
