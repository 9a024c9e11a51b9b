import type { Source, Toolchain } from "../environment.ts";
import { combine, commandsOf, type Findings, packagesFor, toolchainOf } from "../findings.ts";
import { join } from "../paths.ts";
import type { Tree } from "../tree.ts";
import type { Ecosystem } from "./ecosystem.ts";

const NATIVE_PACKAGES = {
  pg: ["libpq-dev"],
  mysql2: ["default-libmysqlclient-dev"],
  sqlite3: ["pkg-config", "libsqlite3-dev"],
  psych: ["libyaml-dev"],
  rails: ["libyaml-dev"],
};

export const ruby: Ecosystem = { language: "ruby", manifests: ["Gemfile"], read };

function read(tree: Tree, folder: string): Findings[] {
  const has = (name: string): boolean => tree.has(join(folder, name));
  const path = join(folder, "Gemfile");
  const source: Source = { kind: "manifest", path };
  const gemspec = tree.filesIn(folder).find((name) => name.endsWith(".gemspec"));
  const manifests = gemspec ? [path, join(folder, gemspec)] : [path];

  const text = manifests.map((it) => tree.text(it)).join("\n");
  const gems = [...text.matchAll(/^[ \t]*(?:gem|\w+\.add_\w*dependency)[ (]+['"]([\w-]+)/gm)];
  const isRails = has("bin/rails");
  const hasMinitest = tree.hasBelow(folder, /^test\/.*\.rb$/);
  const test = tree.hasBelow(folder, /^spec\/.*_spec\.rb$/)
    ? "bundle exec rspec"
    : hasMinitest && (isRails ? "bin/rails test" : has("Rakefile") && "bundle exec rake test");

  return [
    combine({
      toolchains: [...manifests.map((it) => rubyVersion(tree, it)), toolchainOf("cc", source)],
      packages: packagesFor(
        gems.map(([, name = ""]) => name),
        NATIVE_PACKAGES,
        source,
      ),
      commands: commandsOf(folder, source, [
        ["install", "bundle install"],
        [
          "build",
          tree.hasBelow(folder, /^ext\/.*extconf\.rb$/) &&
            has("Rakefile") &&
            "bundle exec rake compile",
        ],
        // The database is new for each check, so its schema is loaded with the tests.
        [
          "test",
          test && isRails && has("config/database.yml")
            ? `bin/rails db:test:prepare && ${test}`
            : test,
        ],
      ]),
    }),
  ];
}

function rubyVersion(tree: Tree, path: string): Toolchain {
  const [line, written] =
    /(?:^ruby|required_ruby_version *=)[ (]*(?:Gem::Requirement\.new\()?['"]([^'"\n]{1,40})/m.exec(
      tree.text(path) ?? "",
    ) ?? [];
  // `~> 3.1` allows any later 3, and `~> 3.1.2` any later 3.1.
  const range = written?.replace(/~> *(?=\d+\.\d+$)/, "^").replace(/~> */, "~");
  return toolchainOf("ruby", tree.source("manifest", path, line), range);
}
