import { isDeepStrictEqual } from "node:util";
import { ACTIONS } from "../config/schedule-actions.ts";
import { firstTime, localTime, TRIGGERS, timeAfter } from "../config/schedule-trigger.ts";
import { type Definition, definition as definitionSchema } from "../config/schedules.ts";
import type { Config } from "../config/schema.ts";
import { Conflict, UsageError } from "../errors/errors.ts";
import { History } from "../store/firings.ts";
import type { Schedule, Zoned } from "../store/schedules.ts";
import { ALL, ScheduleTable } from "../store/schedules.ts";
import type { Store } from "../store/store.ts";
import type { Vault } from "../vault/vault.ts";
import { closeAlert } from "./alerts.ts";
import { problemWith } from "./problems.ts";
import { HIDDEN, type Sampler, withHeaders } from "./schedule.ts";
import { sealClearHeaders, sealHeaders } from "./sealed-headers.ts";

const NO_CLIENT =
  'Only an MCP client that offers sampling can set "via: client", and only while "issuedock ' +
  'serve" runs. Leave it out to use a sandbox.';

interface Parts {
  store: Store;
  vault: Vault;
  config: () => Config;
}

interface Watcher {
  /** Hears of a schedule in the config that cannot work. */
  onProblem(message: string): void;
  onRemove(name: string): void;
}

/** Makes, changes and pauses schedules. It works on the store alone, with or without a server. */
export class Schedules {
  readonly table: ScheduleTable;
  readonly history: History;
  /** The MCP clients that prompts ask, by schedule. */
  readonly clients = new Map<string, Sampler>();
  readonly #store: Store;
  readonly #vault: Vault;
  readonly #config: () => Config;
  readonly #watcher: Watcher | undefined;
  #followed: Config | undefined;

  constructor({ store, vault, config }: Parts, watcher?: Watcher) {
    this.#vault = vault;
    this.#watcher = watcher;
    this.#store = store;
    this.#config = config;
    this.table = new ScheduleTable(store.db);
    this.history = new History(store.db, () => config().scheduling.keep_firings);
  }

  /** Brings the config's schedules into the store, if the config is new. */
  followConfig(): void {
    const config = this.#config();
    if (config === this.#followed) return;

    const problems = this.#store.db.transaction(() => {
      const names = new Set(config.schedules.map(({ name }) => name));
      for (const stored of this.table.list({ source: "config" })) {
        if (!names.has(stored.name)) this.#remove(stored);
      }
      return config.schedules.flatMap((it) => this.#adopt(this.zoned(it)));
    });
    if (!this.#followed)
      problems.push(...sealClearHeaders(this.#store.db, this.table, this.#vault));
    this.#followed = config;
    for (const problem of problems) this.#watcher?.onProblem(problem);
  }

  /** With its secrets, which are in the config or, for a schedule of the API, in the vault. */
  definitionOf({ name, source, definition }: Schedule): Zoned {
    const own = source === "config" && this.#config().schedules.find((it) => it.name === name);
    if (own) return this.zoned(own);

    const sealed = definition.http?.headers ? this.#vault.headersOf(name) : {};
    return withHeaders(definition, (value, header) => sealed[header] ?? value);
  }

  zoned(definition: Definition): Zoned {
    return { ...definition, timezone: definition.timezone ?? this.#config().scheduling.timezone };
  }

  /** The schedule that a definition would make, after `before`. Throws if it could not work. */
  plan(given: Definition, before?: Schedule): Schedule {
    const definition = this.zoned(given);
    const schedule = nextVersion(definition, before);
    const problem =
      problemWith(definition, this.#config()) ??
      (hasNewTrigger(definition, before) ? pastDate(schedule) : undefined);

    if (problem) throw new UsageError(problem);
    return schedule;
  }

  /** `client` is the MCP client that is asking, if it can be sampled. */
  create(definition: Definition, client?: Sampler): Schedule {
    return this.#store.db.transaction(() => {
      if (this.table.get(definition.name)) {
        throw new Conflict(`There is a schedule "${definition.name}" already. Update it instead.`);
      }
      const schedule = this.plan(definition);
      this.#bindClient(schedule, client);
      return this.table.put(sealHeaders(schedule, this.#vault));
    });
  }

  /** A trigger or an action replaces the one before it, whole. Null takes a field away. */
  update(before: Schedule, changes: Record<string, unknown>, client?: Sampler): Schedule {
    refuseIfInConfig(before);
    const replaced: string[] = [TRIGGERS, ACTIONS].flatMap((keys) =>
      keys.some((key) => changes[key]) ? [...keys] : [],
    );
    const kept = Object.entries(before.definition).filter(([key]) => !replaced.includes(key));
    const given = Object.entries(changes).filter(([, value]) => value !== undefined);
    const merged = Object.entries(Object.fromEntries([...kept, ...given]));

    const definition = withHeaders(
      definitionSchema.parse(Object.fromEntries(merged.filter(([, value]) => value !== null))),
      (value, name) =>
        (value === HIDDEN && this.definitionOf(before).http?.headers?.[name]) || value,
    );
    const schedule = this.plan(definition, before);
    if (client || changes.prompt) this.#bindClient(schedule, client);

    const paused = typeof changes.paused === "boolean" ? changes.paused : before.paused;
    return this.#store.db.transaction(() =>
      this.#put({ ...sealHeaders(schedule, this.#vault), paused }, this.table.pausedBy(before)),
    );
  }

  delete(schedule: Schedule): void {
    refuseIfInConfig(schedule);
    this.#store.db.transaction(() => this.#remove(schedule));
  }

  setPaused(schedule: Schedule, paused: boolean): Schedule {
    return this.#put({ ...schedule, paused }, this.table.pausedBy(schedule));
  }

  /** The switch for one repository's schedules, or for all. Each keeps its own pause. */
  setSwitch(repo: string | undefined, paused: boolean): void {
    this.#store.db.transaction(() => {
      const before = this.table.list({ repo }).map((it) => [it, this.table.pausedBy(it)] as const);
      this.table.setSwitch(repo ?? ALL, paused);
      for (const [schedule, pausedBy] of before) this.#put(schedule, pausedBy);
    });
  }

  /** What a pause let pass is not made up for, except for a one-off, which has no other time. */
  #put(schedule: Schedule, wasPausedBy: string | undefined): Schedule {
    const { definition, nextAt } = schedule;
    const now = Date.now();
    if (!wasPausedBy || nextAt === undefined || nextAt > now) return this.table.put(schedule);
    return this.table.put({ ...schedule, nextAt: timeAfter(definition, nextAt, now) ?? nextAt });
  }

  #adopt(definition: Zoned): string[] {
    const { name } = definition;
    const before = this.table.get(name);
    const hidden = withHeaders(definition, () => HIDDEN);
    if (before?.source === "api") this.#vault.keepHeaders(name, {});
    const schedule: Schedule = { ...nextVersion(hidden, before), source: "config" };

    // A date that has fired stays in the file, so only a date that is new can be wrong.
    const past = hasNewTrigger(definition, before) ? pastDate(schedule) : undefined;
    if (past) {
      const dueAt = schedule.nextAt ?? Date.now();
      this.history.add({ schedule: name, cause: "timer", status: "missed", dueAt, summary: past });
      schedule.nextAt = undefined;
    }
    if (!isDeepStrictEqual(JSON.parse(JSON.stringify(schedule)), before)) {
      this.#put(schedule, before && this.table.pausedBy(before));
    }

    const problem = past ?? problemWith(definition, this.#config());
    return problem ? [`The schedule ${name} cannot work. ${problem}`] : [];
  }

  #bindClient({ name, definition }: Schedule, client: Sampler | undefined): void {
    if (definition.prompt?.via !== "client") return;
    if (!client) throw new UsageError(NO_CLIENT);
    this.clients.set(name, client);
  }

  #remove(schedule: Schedule): void {
    this.#watcher?.onRemove(schedule.name);
    this.clients.delete(schedule.name);
    this.#vault.keepHeaders(schedule.name, {});
    closeAlert(this.#store, schedule);
    this.table.delete(schedule.name);
    this.history.deleteAll(schedule.name);
  }
}

function nextVersion(definition: Zoned, before: Schedule | undefined): Schedule {
  const now = Date.now();
  // A pause made by hand lasts until the definition itself says something new about it.
  const samePause = before && before.definition.paused === definition.paused;

  return {
    source: "api",
    createdAt: now,
    ...before,
    name: definition.name,
    definition,
    paused: samePause ? before.paused : (definition.paused ?? false),
    nextAt: hasNewTrigger(definition, before) ? firstTime(definition, now) : before?.nextAt,
  };
}

function hasNewTrigger(definition: Zoned, before: Schedule | undefined): boolean {
  const byClock = definition.cron ?? definition.at;
  const keys = byClock ? [...TRIGGERS, "timezone" as const] : TRIGGERS;
  return keys.some((key) => definition[key] !== before?.definition[key]);
}

function pastDate({ definition: { at, timezone }, nextAt = 0 }: Schedule): string | undefined {
  if (!at || nextAt > Date.now()) return undefined;
  return `${at} is in the past: it is ${localTime(Date.now(), timezone)} now (${timezone}).`;
}

function refuseIfInConfig({ name, source }: Schedule): void {
  if (source !== "config") return;
  throw new Conflict(`"${name}" is set in the config file. Change it there, or pause it.`);
}
