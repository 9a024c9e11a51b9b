// Each toolchain on a small project with a real dependency, as the sandbox's user, and with no host
// but its own registry.
import { expect, test, vi } from "vitest";
import { openWorkbench } from "../support/built-sandbox.ts";

vi.setConfig({ testTimeout: 900_000 });

async function sandboxWith(toolchains, files) {
  const bench = await openWorkbench();
  const built = await bench.build({ toolchains });
  return { ...bench, built, ...(await bench.start(built, files)) };
}

const PACKAGE = JSON.stringify({ name: "shop", dependencies: { "is-number": "7.0.0" } });
const USE_PACKAGE = `-p 'String(require("is-number")(7))'`;

test("Node has the version asked for, builds a native addon, and installs programs", async () => {
  const { built, sh, denied } = await sandboxWith(["node@20", "npm"], {
    "package.json": JSON.stringify({ dependencies: { "node-addon-api": "7.1.1" } }),
    "binding.gyp": JSON.stringify({
      targets: [
        {
          target_name: "answer",
          sources: ["answer.cc"],
          include_dirs: ["node_modules/node-addon-api"],
          defines: ["NAPI_DISABLE_CPP_EXCEPTIONS"],
        },
      ],
    }),
    "answer.cc": `#include <napi.h>
      Napi::Object Init(Napi::Env env, Napi::Object it) { it.Set("answer", 42); return it; }
      NODE_API_MODULE(answer, Init)`,
  });
  expect(built).toMatchObject({
    versions: { node: expect.stringMatching(/^20\./) },
    deviations: [],
  });

  await sh("corepack enable; npm install; npm install --global semver@7");
  expect(await sh(`node -p 'process.version + require("./build/Release/answer").answer'`)).toBe(
    `v${built.versions.node}42`,
  );
  expect(await sh("semver --increment 1.0.0; emit_log info hello")).toBe("1.0.1");
  expect(denied).toEqual([]);
});

test.for([
  ["pnpm", "pnpm install", "node"],
  ["yarn@4", "yarn install --no-immutable", "yarn node"],
  ["bun", "bun install", "bun"],
])("%s installs through the gateway", async ([manager, install, node]) => {
  const { built, sh, denied } = await sandboxWith(["node@20", manager], {
    "package.json": PACKAGE,
  });
  await sh(install);
  expect([await sh(`${node} ${USE_PACKAGE}`), built.deviations, denied]).toEqual(["true", [], []]);
});

test("Yarn 1 takes from npm's registry what its lock file names by an alias", async () => {
  const { build, start } = await openWorkbench({ defaults: { egress: ["npm"] } });
  const { sh, denied } = await start(await build({ toolchains: ["node@20", "yarn@1"] }), {
    "package.json": PACKAGE,
  });
  const alias = await sh("env -u npm_config_registry yarn config get registry 2>/dev/null");
  const lock = `is-number@7.0.0:\n  version "7.0.0"\n  resolved "${alias}/is-number/-/is-number-7.0.0.tgz"`;

  await sh(`echo '${lock}' >yarn.lock; git add yarn.lock; yarn --frozen-lockfile`);
  expect(await sh("echo $npm_config_registry")).not.toContain(alias);
  expect([await sh(`git diff --exit-code; node ${USE_PACKAGE}`), denied]).toEqual(["true", []]);
});

test("pip, uv and Poetry install, and none fetches another Python", async () => {
  const { built, sh, denied } = await sandboxWith(["python@3.10", "uv", "poetry"], {
    ".python-version": "3.10\n",
    "pyproject.toml": `[project]\nname = "shop"\nversion = "1"\nrequires-python = ">=3.10"\ndependencies = ["idna"]`,
  });
  expect(built.deviations).toEqual([
    `Python 3.10 is asked for in ci.yml, but the sandbox has ${built.versions.python}.`,
  ]);

  await sh(`python -m pip install --upgrade pip; pip install pyflakes; pyflakes --version
    uv pip install --system six; python -c 'import six'
    poetry install --no-root; poetry run python -c 'import idna'
    uv sync; uv run python -c 'import idna'
    uv pip install iniconfig; .venv/bin/python -c 'import iniconfig'`);
  expect(denied).toEqual([]);
});

test("Go has the version asked for, fetches modules, and installs programs", async () => {
  const { built, sh, denied } = await sandboxWith(["go@1.22"], {
    "go.mod": "module example.com/shop\ngo 1.22\nrequire github.com/google/uuid v1.6.0\n",
    "main.go": `package main\nimport "github.com/google/uuid"\nfunc main() { println(uuid.Nil.String()) }`,
  });
  expect(built).toMatchObject({
    versions: { go: expect.stringMatching(/^1\.22\./) },
    deviations: [],
  });

  await sh("go mod download all; gofmt -w .; go install");
  expect([await sh("shop"), denied]).toEqual(["00000000-0000-0000-0000-000000000000", []]);
});

test("cargo fetches crates, lints, formats and installs, whatever toolchain a file names", async () => {
  const { built, sh, denied } = await sandboxWith(["rust@nightly"], {
    "rust-toolchain.toml": '[toolchain]\nchannel = "nightly"\n',
    "Cargo.toml": `[package]\nname = "shop"\nversion = "0.1.0"\nedition = "2021"\n[dependencies]\nitoa = "1"`,
    "src/main.rs": 'fn main() { println!("{}", itoa::Buffer::new().format(42)); }',
  });
  expect(built.deviations).toEqual([
    `Rust nightly is asked for in ci.yml, but the sandbox has ${built.versions.rust}.`,
  ]);

  await sh("rustup component add clippy; cargo fmt; cargo +stable clippy; cargo install --path .");
  expect([await sh("shop"), denied]).toEqual(["42", []]);
});

test("Maven fetches through the gateway, also from a snapshot, whose gateway has moved", async () => {
  const { built, sh, denied, name, runtime, attach, sandboxes, spec } = await sandboxWith(
    ["java@17", "maven"],
    {
      "pom.xml": `<project><modelVersion>4.0.0</modelVersion>
        <groupId>shop</groupId><artifactId>shop</artifactId><version>1</version>
        <dependencies><dependency>
          <groupId>junit</groupId><artifactId>junit</artifactId><version>4.13.2</version>
        </dependency></dependencies></project>`,
      "src/test/java/ShopTest.java": `public class ShopTest {
        @org.junit.Test public void findsItself() throws Exception { java.net.InetAddress.getLocalHost(); }
      }`,
    },
  );
  await sh("mvn -B compile");
  expect(await sh("git diff --name-only; git ls-files --others --exclude=target")).toBe("");

  const snapshot = { repo: "acme/shop", key: "key" };
  await runtime.snapshots.save(name, snapshot);
  const image = await runtime.snapshots.find(snapshot);
  await sandboxes.start({ ...spec, name: `${name}-next`, image });
  const next = attach(`${name}-next`, built);

  // With a settings file of the project's own, ours is not read.
  const test = "echo '<settings/>' >own.xml; MAVEN_OPTS=-Xmx512m mvn -B -s own.xml test";
  expect(await next.sh(test)).toContain("Tests run: 1, Failures: 0, Errors: 0");
  expect([built.deviations, denied, next.denied]).toEqual([[], [], []]);
});
