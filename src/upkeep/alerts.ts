import type { Origin } from "../store/events.ts";
import type { InboxItem } from "../store/inbox.ts";
import type { Store } from "../store/store.ts";

export interface Trouble {
  /** The same for as long as it is the same trouble, such as "disk" or a run's id. */
  matter: string;
  origin: Origin;
  title: string;
  detail: string;
}

/**
 * Makes the inbox agree with `troubles`: one open alert for each, and none for what has passed.
 * The inbox is the only memory, so a cooldown holds across restarts.
 */
export function settleAlerts({ inbox }: Store, troubles: Trouble[], cooldownMs: number): void {
  const recent = inbox.list({ kind: "alert", limit: 500 });
  const open = inbox.list({ kind: "alert", status: "open", limit: 500 });
  const isAbout = (item: InboxItem, matter: string): boolean => item.data.matter === matter;

  for (const item of open) {
    if (item.data.matter && !troubles.some(({ matter }) => isAbout(item, matter))) {
      inbox.close(item.id, { status: "expired", by: "issuedock", note: "It has passed." });
    }
  }
  for (const { matter, origin, title, detail } of troubles) {
    const last = [...open, ...recent].find((item) => isAbout(item, matter));
    const cooling = last && Date.now() - Date.parse(last.created_at) < cooldownMs;
    if (last?.status === "open" || cooling) continue;

    const key = `health:${matter}:${Date.now()}`;
    inbox.add(origin, { key, kind: "alert", title, detail, data: { matter } });
  }
}
