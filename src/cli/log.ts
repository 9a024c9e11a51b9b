import { type Logger, pino } from "pino";
import { clockTime } from "../story/time.ts";
import { oneLine, paint } from "./terminal.ts";

/** JSON Lines for a log collector, or short lines for a person. Secrets are masked in both. */
export function createLogger(
  mask: (text: string) => string,
  output: NodeJS.WriteStream,
  level = "info",
): Logger {
  const write = (json: string): void =>
    void output.write(output.isTTY ? readable(mask(json)) : mask(json));
  return pino({ level: process.env.LOG_LEVEL || level, base: undefined }, { write });
}

function readable(json: string): string {
  const { time, level, msg, run, err } = JSON.parse(json);
  const text = oneLine(
    [run, msg, err && !String(msg).includes(err.message) && `(${err.message})`]
      .filter(Boolean)
      .join(" "),
    1000,
  );
  return `${paint("dim", clockTime(time))} ${level >= 40 ? paint("yellow", text) : text}\n`;
}
