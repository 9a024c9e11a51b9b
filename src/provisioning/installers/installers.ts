import { anyOf, FLAGS, hasFile, type Installer, named } from "./installer.ts";
import { node } from "./node.ts";
import { python } from "./python.ts";

const go: Installer = {
  command: anyOf(`go mod (download|verify)${FLAGS}`),
  inputs: named("go\\.(mod|sum|work|work\\.sum)"),
  variables: /^GO/,
  isLocked: () => true,
};

const rust: Installer = {
  command: anyOf(`cargo fetch${FLAGS}`),
  inputs: named("Cargo\\.(toml|lock)|rust-toolchain(\\.toml)?|\\.cargo/.*"),
  variables: /^(CARGO_|RUST)/,
  isLocked: (site) => hasFile(site, "Cargo.lock"),
};

const maven: Installer = {
  command: anyOf(`(mvn|\\./mvnw)${FLAGS}( dependency:(go-offline|resolve(-plugins)?))+${FLAGS}`),
  inputs: named("pom\\.xml|mvnw|\\.mvn/.*"),
  variables: /^(MAVEN_|JAVA_)/,
  // A version can be a range or a snapshot, and there is no lock file.
  isLocked: () => false,
};

/** A tool that is installed by its name in a registry. */
const tool: Installer = {
  command: anyOf(
    "go install( \\w[\\w./-]*@[\\w.-]+)+",
    "cargo install( --locked| --version[ =][\\d.]+| \\w[\\w@.-]*)+",
    "npm (install|i) (-g|--global)( (@[\\w-]+/)?\\w[\\w-]*(@[\\w.^-]+)?)+",
  ),
  inputs: named("go\\.mod|\\.npmrc|rust-toolchain(\\.toml)?|\\.cargo/.*"),
  variables: /^(GO|CARGO_|RUST|npm_|node_)/i,
  isLocked: () => false,
};

const INSTALLERS = [node, python, go, rust, maven, tool];

/** The installer that does all of this command. Any other command may read anything. */
export function installerOf(cmd: string): Installer | undefined {
  const lines = cmd.split(/\n|&&/).map((line) => line.trim());
  const said = lines.filter((line) => line && !line.startsWith("#"));
  return INSTALLERS.find(({ command }) => said.length > 0 && said.every((it) => command.test(it)));
}

/** An install may tidy one. The tests do not read it, so a snapshot loses nothing by that. */
export function isLockFile(path: string): boolean {
  return /(^|\/)(package-lock\.json|pnpm-lock\.yaml|go(\.work)?\.sum|[\w-]+\.lockb?)$/.test(path);
}
