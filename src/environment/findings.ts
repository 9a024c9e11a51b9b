// What one source says about an environment, and how those of several are put together.
import { readVersion } from "../config/environment-values.ts";
import type { Command, Environment, Source, Toolchain, ToolchainName } from "./environment.ts";

export interface Findings
  extends Pick<Environment, "toolchains" | "packages" | "services" | "variables"> {
  commands: Command[];
}

/** Where two name the same thing, the earlier one wins. Commands follow one another. */
export function combine(...all: Partial<Findings>[]): Findings {
  const toolchains = all.flatMap((it) => it.toolchains ?? []);
  return {
    toolchains: withVersions(
      distinct(toolchains, ({ name }) => name),
      toolchains,
    ),
    packages: distinct(
      all.flatMap((it) => it.packages ?? []),
      ({ name }) => name,
    ),
    services: distinct(
      all.flatMap((it) => it.services ?? []),
      ({ port }) => port,
    ),
    variables: distinct(
      all.flatMap((it) => it.variables ?? []),
      ({ name }) => name,
    ),
    commands: all.flatMap((it) => it.commands ?? []),
  };
}

/** Gives each toolchain the first version that `versions` has for it. */
function withVersions(needed: Toolchain[], versions: Toolchain[]): Toolchain[] {
  return needed.map(
    (it) => versions.find(({ name, version }) => name === it.name && version) ?? it,
  );
}

/** The first item of each key. */
export function distinct<T>(items: T[], keyOf: (item: T) => unknown): T[] {
  const seen = new Set<unknown>();
  return items.filter((item) => !seen.has(keyOf(item)) && seen.add(keyOf(item)));
}

export function hasTests({ commands }: Pick<Findings, "commands">): boolean {
  return commands.some(({ purpose }) => purpose === "test");
}

/** A version that is not a plain range is dropped, and then any will do. */
export function toolchainOf(name: ToolchainName, source: Source, written?: string): Toolchain {
  const version = written && readVersion(name, written);
  return version ? { name, version, source } : { name, source };
}

/** The commands that a manifest implies. One that is undefined or false is left out. */
export function commandsOf(
  folder: string,
  source: Source,
  runs: [Command["purpose"], string | false | undefined][],
): Command[] {
  return runs.flatMap(([purpose, run]) =>
    run ? [{ purpose, run, shell: "sh", folder, variables: {}, source }] : [],
  );
}

/** The Debian packages that `dependencies` are compiled against, by a table of who needs what. */
export function packagesFor(
  dependencies: string[],
  needs: Record<string, string[]>,
  source: Source,
): Findings["packages"] {
  return Object.entries(needs)
    .filter(([dependency]) => dependencies.includes(dependency))
    .flatMap(([, names]) => names.map((name) => ({ name, source })));
}
