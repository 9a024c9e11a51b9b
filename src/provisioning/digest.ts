import { createHash } from "node:crypto";

/** A short name for a value. Where a value came from is left out, since a line may move. */
export function digest(value: unknown): string {
  const text = JSON.stringify(value, (key, it) => (key === "source" && it?.kind ? undefined : it));
  return createHash("sha256").update(text).digest("hex").slice(0, 24);
}
