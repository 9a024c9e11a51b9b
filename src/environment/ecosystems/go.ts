import { readFolder } from "../../config/environment-values.ts";
import type { Source, Toolchain } from "../environment.ts";
import { combine, commandsOf, type Findings, toolchainOf } from "../findings.ts";
import { join } from "../paths.ts";
import type { Tree } from "../tree.ts";
import type { Ecosystem } from "./ecosystem.ts";

export const go: Ecosystem = { language: "go", manifests: ["go.work", "go.mod"], read };

function read(tree: Tree, folder: string): Findings[] {
  const path = tree.first(folder, go.manifests) ?? "";
  const source: Source = { kind: "manifest", path };
  const isVendored = tree.has(join(folder, "vendor/modules.txt"));

  // `./...` stops at the edge of a module, so each module of a workspace is named.
  const modules = [...(tree.text(join(folder, "go.work")) ?? "").matchAll(WORKSPACE_MODULE)]
    .flatMap(([, written = ""]) => readFolder(written) ?? [])
    .filter((module) => tree.has(join(join(folder, module), "go.mod")))
    .slice(0, 50);
  const patterns = (modules.length > 0 ? modules : [""]).map((it) => `./${join(it, "...")}`);

  return [
    combine({
      toolchains: [goVersion(tree, path), toolchainOf("cc", source)],
      commands: commandsOf(folder, source, [
        ["install", !isVendored && "go mod download"],
        ["test", `go test ${patterns.join(" ")}`],
      ]),
    }),
  ];
}

const WORKSPACE_MODULE = /^[ \t]*(?:use[ \t]+)?(\.[\w./-]*)[ \t]*(?:\/\/.*)?$/gm;

/** Both the `toolchain` line and the `go` line give the oldest version that will do. */
export function goVersion(tree: Tree, path: string): Toolchain {
  const text = tree.text(path) ?? "";
  const [line, version] =
    /^toolchain[ \t]+go(\d[\d.]*)/m.exec(text) ?? /^go[ \t]+(\d[\d.]*)/m.exec(text) ?? [];
  return toolchainOf("go", tree.source("manifest", path, line), version && `>=${version}`);
}
