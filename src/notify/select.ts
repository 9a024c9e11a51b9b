import type { StoredEvent } from "../protocol/events.ts";
import type { Store } from "../store/store.ts";

/** Whether `selectors`, such as `run.state:failed` or `inbox.*`, ask for this event. */
export function isSelected({ type, payload }: StoredEvent, selectors: string[]): boolean {
  // Telling a failing target about its own failure would never end.
  if (type.startsWith("notify.")) return false;

  const variant = type === "run.state" ? payload.state : payload.kind;
  return selectors.some((selector) =>
    selector.endsWith("*")
      ? type.startsWith(selector.slice(0, -1))
      : selector === type || (typeof variant === "string" && selector === `${type}:${variant}`),
  );
}

/** A run passes through several phases in one state, and only the first of them is news. */
export function isNews(event: StoredEvent, { events }: Store): boolean {
  const { type, payload } = event;
  if (type !== "run.state") return true;

  // A run in review is "running" for the moment that it takes to stop.
  return (
    events.before(event, type)?.payload.state !== payload.state && payload.phase !== "stopping"
  );
}
