import type { Source } from "../environment.ts";
import { combine, commandsOf, type Findings, toolchainOf } from "../findings.ts";
import { join } from "../paths.ts";
import type { Tree } from "../tree.ts";
import type { Ecosystem } from "./ecosystem.ts";

export const zig: Ecosystem = { language: "zig", manifests: ["build.zig"], read };

function read(tree: Tree, folder: string): Findings[] {
  const source: Source = { kind: "manifest", path: join(folder, "build.zig") };
  const path = join(folder, "build.zig.zon");
  const manifest = tree.text(path) ?? "";
  const [line, oldest] = /\.minimum_zig_version *= *"(\d+\.\d+\.\d+)/.exec(manifest) ?? [];

  return [
    combine({
      // Each minor release of Zig breaks programs that were written for the one before.
      toolchains: [
        toolchainOf(
          "zig",
          line ? tree.source("manifest", path, line) : source,
          oldest && `~${oldest}`,
        ),
      ],
      commands: commandsOf(folder, source, [
        ["install", /^[ \t]*\.url *=/m.test(manifest) && "zig build --fetch"],
        ["test", "zig build test"],
      ]),
    }),
  ];
}
