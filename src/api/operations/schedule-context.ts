import * as z from "zod";
import { scheduleName } from "../../config/schedules.ts";
import { secretsOf } from "../../config/secret-keys.ts";
import { Schedules } from "../../schedules/schedules.ts";
import type { Schedule } from "../../store/schedules.ts";
import type { Store } from "../../store/store.ts";
import { Masker } from "../../vault/mask.ts";
import { type Context, NotFound } from "../operation.ts";

export const named = z.object({ name: scheduleName });

const withoutServer = new WeakMap<Store, Schedules>();

/** The store's schedules, up to date with the config. */
export function schedulesOf(context: Context): Schedules {
  const { serving, store } = context;
  const schedules =
    serving?.scheduler.schedules ?? withoutServer.get(store) ?? new Schedules(context);
  withoutServer.set(store, schedules);
  schedules.followConfig();
  return schedules;
}

export function findSchedule(name: string, context: Context): Schedule {
  return schedulesOf(context).table.get(name) ?? noSchedule(name);
}

export function noSchedule(name: string): never {
  throw new NotFound(`There is no schedule "${name}". "issuedock schedule" lists them.`);
}

/** `${NAME}` can put a secret anywhere in a definition. */
export function shown<T>(value: T, { serving, config }: Context): T {
  if (serving) return serving.masker.data(value);

  const masker = new Masker();
  for (const secret of secretsOf(config())) masker.add(secret);
  return masker.data(value);
}
