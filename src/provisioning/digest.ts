import { createHash } from "node:crypto";

/**
 * A short name for a value. Where a value came from is left out, since a line may move, and so is the
 * order of keys, which changes when a value is stored and read again.
 */
export function digest(value: unknown): string {
  const text = JSON.stringify(value, (key, it) => {
    if (key === "source" && it?.kind) return undefined;
    if (typeof it !== "object" || it === null || Array.isArray(it)) return it;
    return Object.fromEntries(Object.entries(it).sort(([a], [b]) => (a < b ? -1 : 1)));
  });
  return createHash("sha256").update(text).digest("hex").slice(0, 24);
}
