// When the result of setup on one commit can stand for its result on another.
import { LRUCache } from "lru-cache";
import type { Settings } from "../config/settings.ts";
import type { BuiltEnvironment } from "../environment/built.ts";
import type { Mirror } from "../git/mirror.ts";
import { digest } from "./digest.ts";
import type { Installer } from "./installers/installer.ts";
import { installerOf } from "./installers/installers.ts";
import { bootstrapSteps, type Step, setupSteps } from "./steps.ts";

export interface SetupPlan {
  /** What a snapshot may hold. It needs no granted secret, and leaves nothing in a service. */
  install: Step[];
  /** Two sandboxes with the same key are the same after `install`. */
  installKey: string;
  /** The key holds for every commit with the same manifests, and not for this commit alone. */
  portable: boolean;
  /** The rest, which each new sandbox runs for itself. */
  build: Step[];
  /** Absent if `build` may use what only a run has: its secrets, or its issue's number. */
  buildKey: string | undefined;
}

export interface SetupSubject {
  repo: string;
  built: BuiltEnvironment;
  commit: string;
  settings: Pick<Settings, "snapshots" | "egress" | "secrets" | "secret_files">;
}

interface Inputs {
  digest: string;
  locked: boolean;
  /** The variables that the package manager's settings name. */
  variableNames: string[];
}

const SETTINGS_FILE = /(rc|\.ya?ml|\.toml|\.conf|\.txt|\.xml)$/;
const MAX_SETTINGS_FILES = 50;

const knownInputs = new LRUCache<string, { inputs: Inputs | undefined }>({ max: 200 });

export async function planSetup(subject: SetupSubject, mirror: Mirror): Promise<SetupPlan> {
  const { repo, built, commit, settings } = subject;
  const bootstrap = bootstrapSteps(built);
  const steps = setupSteps(built.environment);

  const found: Inputs[] = [];
  for (const step of settings.snapshots ? steps : []) {
    const installer = installerOf(step.cmd);
    const inputs = installer && (await inputsOf(installer, step, commit, mirror));
    if (!installer || !inputs || readsGrant(installer, inputs, settings)) break;
    found.push(inputs);
  }

  const isPersonal = hasSecrets(settings) || steps.some(({ cmd }) => cmd.includes("ISSUE_NUMBER"));
  // Any other setup may read the source, so it holds for one commit. It may also fill a database.
  const isOpaque =
    found.length === 0 && settings.snapshots && !isPersonal && built.services.length === 0;
  const kept = isOpaque ? steps.length : found.length;

  const install = [...bootstrap, ...steps.slice(0, kept)];
  const build = steps.slice(kept);
  const portable = kept === found.length;
  // Without a lock file, tomorrow's install may bring other versions.
  const isFloating = !portable || found.some(({ locked }) => !locked);
  const installKey = digest([
    [repo, built.image, built.environment.variables, settings.egress, install],
    portable ? found.map((it) => it.digest) : commit,
    isFloating && new Date().toISOString().slice(0, 10),
  ]);
  const buildKey = isPersonal ? undefined : digest([installKey, build, commit]);
  return { install, installKey, portable, build, buildKey };
}

export function hasSecrets({ secrets, secret_files }: SetupSubject["settings"]): boolean {
  return secrets.length + secret_files.length > 0;
}

function readsGrant(
  { inputs, variables }: Installer,
  { variableNames }: Inputs,
  { secrets, secret_files }: SetupSubject["settings"],
): boolean {
  return (
    secret_files.some((path) => inputs.test(path) || path.endsWith("netrc")) ||
    secrets.some((name) => variables.test(name) || variableNames.includes(name))
  );
}

async function inputsOf(
  installer: Installer,
  step: Step,
  commit: string,
  mirror: Mirror,
): Promise<Inputs | undefined> {
  const key = JSON.stringify([mirror.dir, commit, step.cmd, step.folder]);
  const known = knownInputs.get(key) ?? {
    inputs: await readInputs(installer, step, commit, mirror),
  };
  knownInputs.set(key, known);
  return known.inputs;
}

/** Gives nothing if the install reads the source too. */
async function readInputs(
  installer: Installer,
  { cmd, folder }: Step,
  commit: string,
  mirror: Mirror,
): Promise<Inputs | undefined> {
  const entries = (await mirror.git("ls-tree", "-rz", commit)).split("\0").filter(Boolean);
  const pathOf = (entry: string): string => entry.slice(entry.indexOf("\t") + 1);
  const inputs = entries.filter((entry) => installer.inputs.test(pathOf(entry)));
  // A submodule may hold a workspace, and a link may lead to any file.
  if (entries.some((it) => it.startsWith("160000"))) return undefined;
  if (inputs.some((it) => it.startsWith("120000") && !/README/.test(it))) return undefined;

  const paths = entries.map(pathOf);
  const read = async (path: string): Promise<string> =>
    new TextDecoder().decode(await mirror.readFile(commit, path));
  const site = { cmd, folder: folder && `${folder}/`, paths, read };
  if (await installer.readsSource?.(site)) return undefined;

  const settingsFiles = inputs
    .map(pathOf)
    .filter((path) => SETTINGS_FILE.test(path) && !path.includes("lock"))
    .sort((a, b) => a.length - b.length);
  const variableNames = new Set<string>();
  for (const path of settingsFiles.slice(0, MAX_SETTINGS_FILES)) {
    for (const [, word = ""] of (await read(path)).matchAll(/\$\{?(?:env\.)?(\w+)/g)) {
      variableNames.add(word);
    }
  }
  return {
    digest: digest([inputs, paths.filter((path) => installer.listed?.test(path))]),
    locked: installer.isLocked(site),
    variableNames: [...variableNames],
  };
}
