import * as z from "zod";
import { DESCRIPTORS } from "../protocol/agents.ts";
import { gatewayConfig } from "./gateway.ts";
import { githubConfig } from "./github.ts";
import { notifyConfig } from "./notify.ts";
import { repoName } from "./repo-name.ts";
import { runtimeConfig } from "./runtime.ts";
import { schedulesConfig } from "./schedules.ts";
import { serverConfig } from "./server.ts";
import { type Settings, settings } from "./settings.ts";
import { numeric } from "./units.ts";
import { upkeepConfig } from "./upkeep.ts";

import type { Variables } from "./variables.ts";
import { section } from "./yaml-file.ts";

export const dataDir = z.string().trim().min(1).default(".issuedock");

const repo = section({ name: repoName, ...settings.shape }).refine(
  ({ agent, command }) => !DESCRIPTORS[agent].runsCommand || command,
  { path: ["command"], error: "this agent needs the command to run" },
);

/** The whole file, once each entry of `repos` has been laid over `defaults`. */
export function configSchema(variable: Variables) {
  return section({
    github: githubConfig(variable),
    ...gatewayConfig(variable),
    server: serverConfig(variable),
    data_dir: dataDir,
    ...runtimeConfig,
    ...notifyConfig,
    ...schedulesConfig,
    ...upkeepConfig,
    max_running: numeric(z.int().min(1)).default(3),
    defaults: settings.prefault({}),
    repos: z.array(repo).default([]),
  });
}

export type Config = z.infer<ReturnType<typeof configSchema>>;

/** A repository that has left the config still has runs to finish: they get the defaults. */
export function settingsFor(config: Config, repo: string): Settings {
  return config.repos.find(({ name }) => name === repo) ?? config.defaults;
}
