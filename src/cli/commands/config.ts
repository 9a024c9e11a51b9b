import { existsSync } from "node:fs";
import { stringify } from "yaml";
import { ConfigFile } from "../../config/load.ts";
import { mapSecrets } from "../../config/secret-keys.ts";
import { formatDuration, readDurationMs } from "../../config/units.ts";
import type { Options } from "../lazy.ts";
import { readConfig } from "../project.ts";
import { printJson } from "../terminal.ts";

export function check({ config: name, json }: Options): void {
  const file = new ConfigFile(name);
  if (!existsSync(file.path)) console.error(`There is no ${name}, so these are the defaults.`);

  const config = readConfig(name);
  const shown = JSON.parse(
    JSON.stringify(
      mapSecrets(config, () => "***"),
      asWritten,
    ),
  );

  if (json) printJson(shown);
  else console.log(stringify(shown).trimEnd());
}

/** Gives values back their units, so that the output is itself a config. */
function asWritten(key: string, value: unknown): unknown {
  const time = (ms: number): string =>
    [formatDuration(ms), `${ms / 1000}s`].find((text) => readDurationMs(text) === ms) ?? `${ms}ms`;

  if (/^(poll|alert_cooldown|quiet|\w+_timeout)$/.test(key) && typeof value === "number")
    return time(Number(value));
  if (["memory", "disk", "min_free_disk"].includes(key) && typeof value === "number")
    return `${value / 2 ** 20}m`;
  if (key === "listen") return Object.values(value as object).join(":");
  if (key !== "timeouts" && key !== "retention") return value;
  return Object.fromEntries(Object.entries(value as object).map(([name, ms]) => [name, time(ms)]));
}
