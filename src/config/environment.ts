// The keys that say how a repository is built and tested. It may set them for itself.
import * as z from "zod";

/** An empty string, or false, turns detection off. YAML reads the command `true` as a boolean. */
export const shellCommand = z
  .union([z.string().trim(), z.boolean()], "expected a shell command")
  .transform((it) => (typeof it === "string" ? it : it ? "true" : ""));

export const environmentSettings = {
  setup: shellCommand.optional(),
  verify: shellCommand.optional(),
};
