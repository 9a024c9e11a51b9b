import type { Source } from "../environment.ts";
import { keysAt, textAt, valueAt } from "../fields.ts";
import { combine, commandsOf, type Findings, packagesFor, toolchainOf } from "../findings.ts";
import { join } from "../paths.ts";
import type { Tree } from "../tree.ts";
import type { Ecosystem } from "./ecosystem.ts";

const OPENSSL = ["pkg-config", "libssl-dev"];
const NATIVE_PACKAGES = {
  openssl: OPENSSL,
  "openssl-sys": OPENSSL,
  "native-tls": OPENSSL,
  reqwest: OPENSSL,
  git2: OPENSSL,
  bindgen: ["libclang-dev"],
  "prost-build": ["protobuf-compiler"],
  "tonic-build": ["protobuf-compiler"],
};

export const rust: Ecosystem = { language: "rust", manifests: ["Cargo.toml"], read };

function read(tree: Tree, folder: string): Findings[] {
  const path = join(folder, "Cargo.toml");
  const source: Source = { kind: "manifest", path };
  const manifest = tree.toml(path);
  const workspace = valueAt(manifest, "workspace");
  const field = (name: string): string | undefined =>
    textAt(manifest, "package", name) ?? textAt(workspace, "package", name);

  const oldest = field("rust-version") ?? (field("edition") === "2024" ? "1.85" : undefined);
  const dependencies = [
    ...["dependencies", "dev-dependencies", "build-dependencies"].flatMap((it) =>
      keysAt(manifest, it),
    ),
    ...keysAt(workspace, "dependencies"),
  ];
  const way = (test: string): Findings =>
    combine({
      toolchains: [
        toolchainOf(
          "rust",
          tree.source("manifest", path, oldest && `"${oldest}"`),
          oldest && `>=${oldest}`,
        ),
        toolchainOf("cc", source),
      ],
      packages: packagesFor(dependencies, NATIVE_PACKAGES, source),
      commands: commandsOf(folder, source, [
        ["install", tree.has(join(folder, "Cargo.lock")) ? "cargo fetch --locked" : "cargo fetch"],
        ["test", test],
      ]),
    });

  // Beside a package at the root, plain `cargo test` leaves the other members out.
  const hasMembers = valueAt(workspace, "members") && valueAt(manifest, "package");
  return hasMembers ? [way("cargo test --workspace"), way("cargo test")] : [way("cargo test")];
}
