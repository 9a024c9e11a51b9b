// What an image really has. Versions are reported from this, and never from what was planned.
import type { Source } from "../environment/environment.ts";
import type { Runtime } from "../sandbox/runtime.ts";
import type { Task } from "../sandbox/shared-work.ts";
import { HOUR_MS, remember, WEEK_MS } from "./remember.ts";
import { readVersion, satisfies } from "./versions.ts";

/** No shim may answer by fetching the program that it stands for. */
const OFFLINE = { COREPACK_ENABLE_NETWORK: "0", RUSTUP_AUTO_INSTALL: "0", GOTOOLCHAIN: "local" };

/** Runs each command in the image. An empty version means that the program is not there. */
export async function installedVersions(
  image: string,
  commands: string[],
  runtime: Pick<Runtime, "inShell" | "layers">,
  task: Task,
): Promise<string[]> {
  if (commands.length === 0) return [];

  const identity = (await runtime.layers?.idOf(image)) ?? process.env.PATH;
  return remember(["versions in", identity, commands], task, async ({ signal }) => {
    const values = await runtime.inShell?.(image, signal, async (shell) => {
      const versions: string[] = [];
      for (const command of commands) {
        const quiet = `exec 2>/dev/null; ${command}`;
        const { exitCode, output } = await shell.run(quiet, { variables: OFFLINE });
        versions.push((exitCode === 0 && readVersion(output)) || "");
      }
      return versions;
    });
    // An image never changes, but this machine's programs do.
    return { values: values ?? [], keepMs: runtime.layers ? 52 * WEEK_MS : HOUR_MS / 60 };
  });
}

interface Comparison {
  title: string;
  asked: string | undefined;
  source: Source;
  /** Empty if there is none. */
  version: string;
  shownAs?: string;
}

/** One sentence if what is there is not what was asked for. */
export function deviationOf(comparison: Comparison): string[] {
  const { title, asked, source, version, shownAs = version || "none" } = comparison;
  if (version && satisfies(version, asked)) return [];
  const wish = [title, asked].filter(Boolean).join(" ");
  return [`${wish} is asked for${placeOf(source)}, but the sandbox has ${shownAs}.`];
}

export function placeOf({ kind, path }: Source): string {
  if (path) return ` in ${path}`;
  return kind === "config" ? " in the config" : "";
}
