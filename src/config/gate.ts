// The keys that say how the gate judges a change.
import * as z from "zod";

export const gateSettings = {
  evidence: z.boolean().default(true),
};
