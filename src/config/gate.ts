// The keys that say how the gate judges a change.
import * as z from "zod";
import { duration, oneOf } from "./units.ts";

export const gateSettings = {
  /** `strict` passes nothing but exit code 0, even where the base fails in the same way. */
  gate: oneOf(["normal", "strict"]).default("normal"),
  evidence: z.boolean().default(true),
  /** For each command of `setup`, `verify` and `bench`. Absent, it is learnt from the base. */
  command_timeout: duration
    .refine((ms) => ms > 0 && ms <= 86_400_000, "must be more than 0, and at most a day")
    .optional(),
  /** How long to look for changed lines that no test holds. 0 turns that off. */
  untested_lines_timeout: duration
    .refine((ms) => ms <= 86_400_000, "must be at most a day")
    .prefault("2m"),
};
