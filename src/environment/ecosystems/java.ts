// Maven and Gradle. A wrapper would download its distribution, so only its version is taken.
import type { Source, Toolchain } from "../environment.ts";
import { listAt, textAt, valueAt } from "../fields.ts";
import { combine, commandsOf, type Findings, toolchainOf } from "../findings.ts";
import { join, upwardsFrom } from "../paths.ts";
import type { Tree } from "../tree.ts";
import type { Ecosystem } from "./ecosystem.ts";

const GRADLE_FILES = ["build.gradle.kts", "build.gradle", "settings.gradle.kts", "settings.gradle"];

export const java: Ecosystem = {
  language: "java",
  manifests: ["pom.xml", ...GRADLE_FILES],
  read: (tree, folder) => [...maven(tree, folder), ...gradle(tree, folder)],
};

function maven(tree: Tree, folder: string): Findings[] {
  const path = join(folder, "pom.xml");
  if (!tree.has(path)) return [];
  const source: Source = { kind: "manifest", path };
  const project = valueAt(tree.xml(path), "project");

  const property = (name: string): string | undefined => textAt(project, "properties", name);
  const compiler = [["plugins"], ["pluginManagement", "plugins"]]
    .flatMap((place) => listAt(project, "build", ...place, "plugin"))
    .find((plugin) => textAt(plugin, "artifactId") === "maven-compiler-plugin");
  const level = ["release", "target", "source"]
    .flatMap((it) => [textAt(compiler, "configuration", it), property(`maven.compiler.${it}`)])
    .concat(property("java.version"))
    .map((it) => it?.replace(/^\$\{(.+)\}$/, (_, name: string) => property(name) ?? ""))
    .find(Boolean);

  const way = (build: string, test: string): Findings =>
    combine({
      toolchains: [
        toolchainOf("java", tree.source("manifest", path, level && `>${level}<`), jdksFor(level)),
        wrapperVersion(tree, folder, "maven") ?? toolchainOf("maven", source),
      ],
      commands: commandsOf(folder, source, [
        ["build", `mvn -B ${build}`],
        ["test", `mvn -B ${test}`],
      ]),
    });
  // A module may need another's jar, which exists only from the `package` phase on.
  const packaged = valueAt(project, "modules") ? [way("-DskipTests package", "package")] : [];
  return [way("test-compile", "test"), ...packaged];
}

function gradle(tree: Tree, folder: string): Findings[] {
  const path = tree.first(folder, GRADLE_FILES);
  if (!path) return [];
  const source: Source = { kind: "manifest", path };
  const script = tree.text(path) ?? "";

  const exact = /(?:JavaLanguageVersion\.of|jvmToolchain) ?\( ?(\d+)/.exec(script);
  const level = /sourceCompatibility[ =('"]{1,5}(?:JavaVersion\.VERSION_)?(\d[\d._]*)/.exec(script);
  const version = exact?.[1] ?? jdksFor(level?.[1]?.replace("_", "."));
  return [
    combine({
      toolchains: [
        toolchainOf("java", tree.source("manifest", path, (exact ?? level)?.[0]), version),
        wrapperVersion(tree, folder, "gradle") ?? toolchainOf("gradle", source),
      ],
      commands: commandsOf(folder, source, [["test", "gradle --no-daemon test"]]),
    }),
  ];
}

/** JDK 12 stopped compiling for Java 6, and JDK 20 for Java 7. */
function jdksFor(level: string | undefined): string | undefined {
  const major = Number(level?.replace(/^1\./, ""));
  if (!Number.isInteger(major)) return undefined;
  return major <= 5 ? "8" : major === 6 ? ">=8 <12" : major === 7 ? ">=8 <20" : `>=${major}`;
}

function wrapperVersion(
  tree: Tree,
  folder: string,
  name: "maven" | "gradle",
): Toolchain | undefined {
  const file = `${name === "maven" ? ".mvn" : "gradle"}/wrapper/${name}-wrapper.properties`;
  const path = upwardsFrom(folder).flatMap((it) => tree.first(it, [file]) ?? [])[0];
  if (!path) return undefined;

  const url = /^[ \t]*distributionUrl[ \t]*[=:].*/m.exec(tree.text(path) ?? "")?.[0] ?? "";
  const version = /(?:maven|gradle)-(\d+(?:\.\d+){1,2})-/.exec(url)?.[1];
  return toolchainOf(name, tree.source("version-file", path, "distributionUrl"), version);
}
