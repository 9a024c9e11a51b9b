// A check's headers hold its secrets, so their values are kept in the vault and not in its record.
import { messageOf } from "../errors/errors.ts";
import type { Database } from "../store/database.ts";
import type { Schedule, ScheduleTable } from "../store/schedules.ts";
import type { Vault } from "../vault/vault.ts";
import { HIDDEN, withHeaders } from "./schedule.ts";

/** Puts the values into the vault, and gives the schedule without them. */
export function sealHeaders(schedule: Schedule, vault: Vault): Schedule {
  vault.keepHeaders(schedule.name, schedule.definition.http?.headers);
  return { ...schedule, definition: withHeaders(schedule.definition, () => HIDDEN) };
}

/**
 * Seals the values that an earlier release stored as they were. That takes the vault's key, which
 * a migration does not have. It gives what went wrong; the checks work either way.
 */
export function sealClearHeaders(db: Database, table: ScheduleTable, vault: Vault): string[] {
  const inClear = (): Schedule[] =>
    table
      .list({ source: "api" })
      .filter(({ definition }) =>
        Object.values(definition.http?.headers ?? {}).some((value) => value !== HIDDEN),
      );
  if (inClear().length === 0) return [];

  try {
    db.transaction(() => {
      for (const schedule of inClear()) table.put(sealHeaders(schedule, vault));
    });
    db.scrub();
    return [];
  } catch (error) {
    return [
      `The headers of some checks are still in the database, unencrypted. ${messageOf(error)}`,
    ];
  }
}
