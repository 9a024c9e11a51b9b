// Decides between the sources that name a toolchain's version.
import intersects from "semver/ranges/intersects.js";
import { describeSource } from "./describe.ts";
import type { Toolchain } from "./environment.ts";
import type { Findings } from "./findings.ts";
import { devContainerVersions } from "./sources/dev-container.ts";
import { projectsIn } from "./sources/manifests.ts";
import { versionsAt } from "./sources/version-files.ts";
import type { Tree } from "./tree.ts";

/** A workflow's version wins, then the dev container's, a version file's and a manifest's. */
export function withBestVersions(tree: Tree, found: Findings, top: string): Findings {
  const folders = [...new Set([...found.commands.map(({ folder }) => folder), top])];
  const hints = tree.once("dev container", () => devContainerVersions(tree));
  const files = folders.flatMap((it) => tree.once(`versions ${it}`, () => versionsAt(tree, it)));
  const manifests = folders
    .flatMap((it) => projectsIn(tree, it, ""))
    .flatMap(({ ways }) => ways[0].toolchains);

  const toolchains = found.toolchains.map((own): Toolchain => {
    const first = (all: Toolchain[]): Toolchain | undefined =>
      all.find((it) => it.name === own.name && it.version);
    const [hint, file, manifest] = [first(hints), first(files), first([...manifests, own])];

    // On a runner too, rustup obeys the repository's file, and Go fetches what go.mod asks for.
    if (own.name === "rust" && file?.source.path?.includes("rust-toolchain")) return file;
    if (own.version && own.source.kind !== "manifest") {
      return own.name === "go" && manifest && !agree(own, manifest) ? manifest : own;
    }

    // Nothing runs a dev container's file on each change, so it is often out of date.
    const contrary = hint && [file, manifest].find((it) => it && !agree(hint, it));
    if (hint && contrary) {
      const reason = `${contrary.source.path} asks for ${contrary.version}`;
      tree.note(
        `${describeSource(hint.source)}: ${hint.name} ${hint.version} was left out, because ${reason}.`,
      );
    }
    return (contrary ? undefined : hint) ?? file ?? (own.version ? own : manifest) ?? own;
  });

  // The default image has Node.
  const isPlainNode = toolchains.every(({ name, version }) => name === "node" && !version);
  return { ...found, toolchains: isPlainNode ? [] : toolchains };
}

function agree(a: Toolchain, b: Toolchain): boolean {
  const rangeOf = ({ version = "" }: Toolchain): string => (/\d/.test(version) ? version : "*");
  return intersects(rangeOf(a), rangeOf(b));
}
