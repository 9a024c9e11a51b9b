import type { Source, Toolchain, ToolchainName } from "../environment/environment.ts";
import type { Entry } from "./catalogue/entry.ts";
import { CATALOGUE } from "./catalogue/index.ts";
import type { Wish } from "./sources.ts";

export interface Wanted extends Wish {
  name: ToolchainName;
  sources: Entry;
  source: Source;
}

/** Each toolchain once, with those that it needs, in the order of their layers. */
export function wantedToolchains(toolchains: Toolchain[]): Wanted[] {
  const needed = toolchains.flatMap(({ name, source }) =>
    (CATALOGUE[name].needs ?? []).map((need): Toolchain => ({ name: need, source })),
  );

  return Object.keys(CATALOGUE).flatMap((key) => {
    const named = [...toolchains, ...needed].filter(({ name }) => name === key);
    const first = named.find(({ version }) => version) ?? named[0];
    if (!first) return [];
    const { name, version, source } = first;
    return { name, sources: CATALOGUE[name], asked: version, source };
  });
}
