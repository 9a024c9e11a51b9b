// When a schedule fires. Croner only does the arithmetic here: it holds no timer.
import { Cron } from "croner";
import * as z from "zod";
import { messageOf } from "../errors/errors.ts";
import { didYouMean, nearest } from "./suggest.ts";
import { readDurationMs } from "./units.ts";

const LOCAL_OR_OFFSET = z.iso.datetime({ local: true, offset: true });

export const TRIGGERS = ["cron", "every", "at", "delay"] as const;
export type Trigger = Partial<Record<(typeof TRIGGERS)[number], string>> & { timezone: string };

/** Text that is kept as it was written. `problemWith` says what is wrong with it, if anything. */
export function checked(problemWith: (text: string) => string | undefined) {
  return z
    .string({ error: ({ input }) => (typeof input === "number" ? problemWith(`${input}`) : null) })
    .trim()
    .superRefine((text, context) => {
      const message = problemWith(text);
      if (message) context.addIssue({ code: "custom", message, continue: false });
    });
}

export function durationText(least: string, most: string) {
  return checked((text) => {
    const ms = readDurationMs(text);
    if (ms === undefined) return `expected a duration such as 90s, 10m or 1h 30m, not "${text}"`;
    return ms < msOf(least) || ms > msOf(most) ? `must be from ${least} to ${most}` : undefined;
  });
}

/** Of a duration that has been checked. */
export function msOf(text: string): number {
  return Math.round(readDurationMs(text) ?? 0);
}

export const timezone = checked((name) => {
  try {
    return void new Intl.DateTimeFormat("en", { timeZone: name }).resolvedOptions();
  } catch {
    const zones = Intl.supportedValuesOf("timeZone");
    const city = zones.find((it) => it.toLowerCase().endsWith(`/${name.toLowerCase()}`));
    const meant = city ?? nearest(name, zones);
    const advice = meant ? didYouMean(meant, zones) : 'Use a name such as "Europe/Berlin".';
    return `there is no time zone "${name}". ${advice}`;
  }
});

export const triggerShape = {
  cron: checked(cronProblem).optional().describe("Five fields, or six with seconds first"),
  every: durationText("1s", "3650d").optional().describe("An interval, such as 15m"),
  at: checked((text) =>
    LOCAL_OR_OFFSET.safeParse(isoOf(text)).success
      ? undefined
      : `expected a real date and time such as "2030-01-31 09:00", not "${text}"`,
  )
    .optional()
    .describe("Once, at this date and time"),
  delay: durationText("1s", "3650d").optional().describe("Once, after this long"),
  timezone: timezone.optional().describe("An IANA name, such as Europe/Berlin"),
};

function cronProblem(pattern: string): string | undefined {
  const example = 'For weekdays at 9, write "0 9 * * 1-5".';
  // Croner would take anything with a colon for a date.
  if (!/^(@\w+|[^\s:]+(\s+[^\s:]+){4,5})$/.test(pattern)) {
    return `"${pattern}" is not five fields, or six with seconds first. ${example}`;
  }
  try {
    return cronOf(pattern, "UTC").nextRun() ? undefined : `"${pattern}" never comes round.`;
  } catch (error) {
    const cause = messageOf(error).replace(/^CronPattern: |\.$/g, "");
    return `"${pattern}" is not a cron expression: ${cause}. ${example}`;
  }
}

function cronOf(pattern: string, timezone: string): Cron {
  // So "30 2,14 * * *" is neither lost nor doubled when the clocks change, just like "30 2 * * *".
  return new Cron(pattern, { timezone, mode: "5-or-6-parts", fixedTimeRule: "no-wildcard" });
}

function isoOf(text: string): string {
  return text
    .toUpperCase()
    .replace(/^(\S+) +/, "$1T")
    .replace(/T(\d:)/, "T0$1")
    .replace(/(T\d\d:\d\d)(?!:)/, "$1:00");
}

/** The first time of a schedule that is made `now`. Only a date can lie in the past. */
export function firstTime(trigger: Trigger, now: number): number | undefined {
  const { at, delay, timezone } = trigger;
  if (at) return new Cron(isoOf(at), { timezone }).getOnce()?.getTime();
  return delay ? now + msOf(delay) : timeAfter(trigger, now, now);
}

/** The first time after `now`. `due` is one of its earlier times, so intervals do not drift. */
export function timeAfter(trigger: Trigger, due: number, now: number): number | undefined {
  const { cron, every, timezone } = trigger;
  if (cron) return cronOf(cron, timezone).nextRun(new Date(now))?.getTime();
  return every ? lastTime(trigger, due, now) + msOf(every) : undefined;
}

/** The last time from `due` up to and with `now`. */
export function lastTime({ cron, every, timezone }: Trigger, due: number, now: number): number {
  if (every) return now - ((now - due) % msOf(every));
  const [last] = cron ? cronOf(cron, timezone).previousRuns(1, new Date(now + 1)) : [];
  return Math.max(due, last?.getTime() ?? due);
}

/** `first` and the times that follow it, `count` at most. */
export function timesFrom({ cron, every, timezone }: Trigger, first: number, count: number) {
  if (every) return Array.from({ length: count }, (_, at) => first + at * msOf(every));
  const later = cron ? cronOf(cron, timezone).nextRuns(count - 1, new Date(first)) : [];
  return [first, ...later.map((date) => date.getTime())];
}

export function describeTrigger({ cron, every, at, delay, timezone }: Trigger): string {
  if (cron) return `${cronOf(cron, timezone).describe()?.replace(/\.$/, "")} (${timezone})`;
  if (every) return `Every ${every}`;
  return at ? `Once, at ${at}` : `Once, after ${delay}`;
}

/** ISO 8601 as a clock in that zone reads, such as 2030-01-31T09:00:00+01:00. */
export function localTime(ms: number | string, timeZone: string): string {
  const date = new Date(ms);
  const format = offsetFormats.get(timeZone) ?? offsetFormat(timeZone);
  const [, sign = "+", hours = "00", minutes = "00"] =
    /([+-])(\d\d):(\d\d)$/.exec(format.format(date)) ?? [];

  const offsetMs = Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  const clock = new Date(date.getTime() + offsetMs).toISOString().slice(0, 19);
  return `${clock}${sign}${hours}:${minutes}`;
}

/** Making one takes far longer than using it. */
const offsetFormats = new Map<string, Intl.DateTimeFormat>();

function offsetFormat(timeZone: string): Intl.DateTimeFormat {
  const format = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
  offsetFormats.set(timeZone, format);
  return format;
}
