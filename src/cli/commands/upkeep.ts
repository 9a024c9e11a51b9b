import { existsSync } from "node:fs";
import { join } from "node:path";
import { getFleetHealth } from "../../api/operations/health.ts";
import { ConfigFile } from "../../config/load.ts";
import { plural } from "../../config/units.ts";
import { UsageError } from "../../errors/errors.ts";
import { databasePath } from "../../store/database.ts";
import { openStore } from "../../store/store.ts";
import { backUp } from "../../upkeep/backup.ts";
import { callAndPrint } from "../client.ts";
import type { Options } from "../lazy.ts";
import { printJson } from "../terminal.ts";

export function health(options: Options): Promise<void> {
  return callAndPrint(getFleetHealth, options);
}

export async function backup(options: Options & { keys: boolean }, folder?: string): Promise<void> {
  const { dataDir } = new ConfigFile(options.config);
  if (!existsSync(databasePath(dataDir))) {
    throw new UsageError(`There is nothing to back up in ${dataDir}. Is --config right?`);
  }

  const stamp = new Date().toISOString().replace(/[-:]|\.\d+/g, "");
  const target = folder ?? join(dataDir, "backups", stamp);
  const made = await backUp({ ...openStore(dataDir, (it) => it), dataDir }, target, options.keys);
  if (options.json) return printJson(made);

  const { path, runs, mirrors, keys } = made;
  console.log(
    `Backed up ${plural(runs, "run")} and ${plural(mirrors.length, "mirror")} to ${path}`,
  );
  if (keys.length > 0) console.log(`It holds ${keys.join(", ")}: keep it as safe as a password.`);
  console.log("To restore, stop issuedock and put that folder in the place of data_dir.");
}
