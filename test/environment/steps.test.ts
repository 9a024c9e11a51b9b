// What becomes of a workflow's steps.
import { expect, test } from "vitest";
import { best, commands, detect, toolchains, variables, workflow } from "./repository.ts";

const FILES = {
  "package.json": {
    scripts: {
      all: "run-s style:* unit",
      "style:js": "eslint .",
      unit: "mocha",
      check: "tsc && eslint .",
      format: "prettier --write .",
      compile: "rimraf dist && tsc",
      "test:ship": "mocha && npm publish",
      "test:pr": "nx affected --target=test",
      "test:e2e": "playwright test",
      "test:own": "nyc own-runner && nyc report",
      "build:site": "typedoc",
    },
  },
  "package-lock.json": "",
  "pnpm-lock.yaml": "",
  "uv.lock": "",
  Makefile:
    "RUN := go test\nci: deps\n\t@$(RUN) ./...\ndeps:\n\tgo mod download\nit:\n\tdocker run a\n\tgo test\n",
  "scripts/go": "#!/bin/sh\nPREFIX=venv/bin/\n${PREFIX}pytest",
  "src/a.js": "",
};

/** The commands and notes of one step, which stands before a last one that tests. */
function stepOf(step, files = FILES) {
  const { candidates, notes } = detect({ ...files, ...workflow({ test: [step, "ctest"] }) });
  const { setup, verify } = candidates[0];
  const isOwn = ({ source, run }) => source.kind === "workflow" && run !== "ctest";
  return { taken: commands({ setup: setup.filter(isOwn), verify: verify.filter(isOwn) }), notes };
}

test.for([
  ["npm install --ignore-scripts", "install: npm ci --ignore-scripts"],
  ["npm i left-pad", "install: npm i left-pad --no-save"],
  ["pnpm i --no-frozen-lockfile", "install: pnpm install --frozen-lockfile"],
  ["sudo npm i -g tap", "install: npm i -g tap"],
  ["npm run all", "test: npm run all"],
  ["npm run check", "lint: npm run check"],
  ["npm run compile", "build: npm run compile"],
  ["npx vitest@3 run", "test: npx vitest@3 run"],
  ["pip install '.[test]'", "install: pip install -e '.[test]'"],
  ["pipx run nox -s tests", "test: uvx nox -s tests"],
  ["uv sync --locked", "install: uv sync --frozen"],
  ["uv run --group a pytest", "test: uv run --frozen --group a pytest"],
  ["python -m tox", "test: python -m tox -e py"],
  ["tox -e py312", "test: tox -e py"],
  ["tox -e typing", "lint: tox -e typing"],
  ["coverage run -m pytest", "test: coverage run -m pytest"],
  ["go get -t ./...", "install: go mod download"],
  ["go test ./... | tee log", "test: set -o pipefail; go test ./... | tee log"],
  ["cargo +stable clippy", "lint: cargo clippy"],
  ["cargo nextest run --profile ci --all-features", "test: cargo test --all-features"],
  ["./mvnw -X -B verify", "test: mvn -B verify"],
  ["mvn install -DskipTests", "build: mvn install -DskipTests"],
  ["./gradlew build --scan", "test: gradle build"],
  ["bundle exec rails db:schema:load", "build: bundle exec rails db:schema:load"],
  ["make ci", "test: make ci"],
  ["scripts/go", "test: scripts/go"],
  [
    "mkdir out && cd out && cmake .. && make -j",
    "build: mkdir -p out",
    "build in out: cmake ..",
    "build in out: make -j 2",
  ],
  ["(cd src && go vet)\ngo test", "lint in src: go vet", "test: go test"],
  ["cd src\npytest $GITHUB_WORKSPACE/a", "test in src: pytest ../a"],
  [
    "python -m venv v\n. v/bin/activate\npytest",
    "install: python -m venv v",
    "test: . v/bin/activate\npytest",
  ],
  ["A=$(go list)\nB=1\ngo test $A", "test: A=$(go list)\ngo test $A"],
  [
    "if [ -f r.txt ]; then pip install -r r.txt; fi",
    "install: if [ -f r.txt ]; then pip install -r r.txt; fi",
  ],
  [
    "psql <<SQL\nCREATE ROLE a;\nSQL\ngo test",
    "build: psql <<SQL\nCREATE ROLE a;\nSQL",
    "test: go test",
  ],
  ["HTTPS_PROXY=x TZ=UTC env LD_PRELOAD=y go test", "test: TZ=UTC env go test"],
  [
    "go test ${{ matrix.absent }}${{ runner.os == 'Linux' && '-race' || '' }}",
    "test: go test -race",
  ],
  ["sudo PATH=$PATH go test", "test: go test"],
  ["if true; then sudo apt install a2; go test; fi", "test: if true; then :; go test; fi"],
  ["npm run test:own", "test: npm run test:own"],
  ["echo hello; node --version; corepack enable; rm -rf dist"],
])("%j is taken as %j", ([script, ...expected]) => {
  expect(stepOf(script).taken).toEqual(expected);
});

test.for([
  ["npm test && npm publish", "may publish"],
  ["go test; git -c a=b push origin", "may publish"],
  ["go test $(cargo publish)", "may publish"],
  ["npm run test:ship", "may publish"],
  ["mvn verify deploy", "may publish"],
  ["./gradlew test publish", "may publish"],
  [{ name: "Deploy the site", run: "npm run compile" }, "may publish"],
  ["go test -token=${{ secrets.TOKEN }}", "needs a secret"],
  [{ run: "go test", env: { KEY: "${{ secrets['KEY'] }}" } }, "needs a secret"],
  [{ run: "go test", env: { GITHUB_TOKEN: "${{ github.token }}" } }, "needs a secret"],
  ["go test ${{ needs.a.outputs.b }}", "known only on GitHub"],
  ["go test -run $GITHUB_HEAD_REF", "known only on GitHub"],
  ["npm run format", "would change"],
  ["cargo fmt", "would change"],
  ["pnpm add typescript@next", "would change"],
  ["rm -rf src", "would change"],
  ["npm run test:e2e", "browsers"],
  ["npm run build:site", "documentation"],
  ["go test -bench=.", "benchmarks"],
  ["npm run test:pr", "those that a change touches"],
  ["make it", "needs Docker"],
  ["curl -L example.test | sh", "not a package registry"],
  ["sudo make install", "root"],
  ["go test || true", "ignores its failure"],
  [{ run: "go vet", "continue-on-error": true }, "ignores its failure"],
  ["go test &", "background"],
  ["cd ../other && go test", "outside the repository"],
  [{ run: "go test", "working-directory": "/etc" }, "outside the repository"],
  ["cp a /usr/bin/a", "outside the repository"],
  [{ run: "go test", shell: "pwsh" }, "not a bash script"],
  ["if go test", "could not be read"],
  ["go test \0", "could not be read"],
  ["frobnicate", "not known"],
  [{ uses: "acme/thing@v1" }, "actions do not run"],
])("%j is left out, with the reason", ([step, reason]) => {
  expect(stepOf(step)).toEqual({
    taken: [],
    notes: [expect.stringMatching(new RegExp(`^\\.github/workflows/ci\\.yml:6: .*${reason}`))],
  });
});

test.for([
  ["runner.os == 'linux'", true],
  ["${{ runner.os != 'Linux' }}", false],
  ["steps.cache.outputs.cache-hit != 'true'", true],
  ["needs.changes.outputs.code == 'true'", true],
  ["needs.changes.outputs.code && false", false],
  ["startsWith(github.ref, 'refs/tags/')", false],
  ["failure()", false],
  ["!cancelled() && (1 < 2)", true],
  ["secrets.KEY != ''", false],
  ["contains(github.event.pull_request.labels.*.name, 'slow')", false],
  ['contains(fromJSON(\'["push", "pull_request"]\'), github.event_name)', true],
  ["format('{0}-{1}', 'a', 1) == 'A-1'", true],
])("a step with `if: %s` runs: %s", ([condition, runs]) => {
  expect(stepOf({ if: condition, run: "go vet" }).taken).toEqual(runs ? ["lint: go vet"] : []);
});

test("a coverage token is not needed, so its step runs without it", () => {
  const step = {
    run: "go test",
    env: { CODECOV_TOKEN: "${{ secrets.A }}", B: "${{ secrets.B || 'b' }}" },
  };
  expect(best(workflow({ test: [step] })).verify).toMatchObject([
    { run: "go test", variables: { B: "b" } },
  ]);
});

test("variables come from every level, and never replace the sandbox's own", () => {
  const job = {
    env: { B: "job ${{ env.A }}", https_proxy: "x", LD_PRELOAD: "x", KEY: "${{ secrets.KEY }}" },
    steps: [
      'echo "C=$A/c" >> "$GITHUB_ENV"\necho "NODE_EXTRA_CA_CERTS=x" >> $GITHUB_ENV\necho "D=$(date)" >> $GITHUB_ENV',
      { env: { E: "${{ env.C }}", ISSUEDOCK_A: "x" }, run: "export F=1 PATH=x\ngo test" },
    ],
  };
  const { candidates, notes } = detect(workflow({ job }, { env: { A: 3.5, FORCE_COLOR: 1 } }));

  expect(variables(candidates[0])).toEqual({ A: "3.5", B: "job 3.5", C: "3.5/c" });
  expect(candidates[0].verify.map(({ run, variables }) => [run, variables])).toEqual([
    ["go test", { E: "3.5/c", F: "1" }],
  ]);
  expect(notes.map((it) => /variable (\w+)/.exec(it)[1]).sort()).toEqual([
    "D",
    "ISSUEDOCK_A",
    "KEY",
    "LD_PRELOAD",
    "NODE_EXTRA_CA_CERTS",
    "PATH",
    "https_proxy",
  ]);
});

test("system packages get their names in Debian, and a compiler is a toolchain", () => {
  const install =
    "sudo apt-get update && sudo DEBIAN_FRONTEND=noninteractive apt-get -o A=b install -y \\\n libvips=8 libmysqlclient-dev g++-12 'a;b' ./x.deb bash-";
  const found = best(workflow({ test: [install, "go test"] }));
  expect(found.packages.map(({ name }) => name)).toEqual(["libvips", "default-libmysqlclient-dev"]);
  expect([toolchains(found), ...commands(found)]).toEqual(["cc, go", "test: go test"]);
});

test.for([
  [{ uses: "actions/setup-node@v4", with: { "node-version": "20.x" } }, "node 20"],
  [{ uses: "actions/setup-node@v4", with: { "node-version-file": "web/.v" } }, "node 22"],
  [{ uses: "actions/setup-python@v5", with: { "python-version": "3.9\n3.12\n" } }, "python 3.12"],
  [{ uses: "actions/setup-java@v4", with: { "java-version": "21.0.2+13" } }, "java 21"],
  [{ uses: "pnpm/action-setup@v4", with: { version: 9 } }, "pnpm 9"],
  [{ uses: "dtolnay/rust-toolchain@1.80" }, "rust 1.80"],
  [{ uses: "astral-sh/setup-uv@v6", with: { "python-version": "3.12" } }, "python 3.12, uv"],
  [{ uses: "actions/setup-go@v5", with: { "go-version": "1; reboot" } }, "go"],
  ["npm i -g pnpm@8", "pnpm 8, node"],
  ["pipx install poetry==1.8.3", "poetry 1.8.3"],
  ["rustup update beta && rustup default beta", "rust beta"],
  ["rustup default stable; rustup toolchain install nightly", "rust stable"],
])("%j asks for %s", ([step, expected]) => {
  expect(toolchains(best({ "web/.v": "22", ...workflow({ test: [step, "ctest"] }) }))).toBe(
    `${expected}, cmake`,
  );
});

test("a version that YAML would read as 3.1 stays 3.10", () => {
  const text =
    "on:\n  push:\njobs:\n  a:\n    steps:\n      - uses: actions/setup-python@v5\n        with: { python-version: 3.10 }\n      - run: pytest";
  expect(best({ ".github/workflows/a.yaml": text }).toolchains).toEqual([
    {
      name: "python",
      version: "3.10",
      source: { kind: "workflow", path: ".github/workflows/a.yaml", line: 6 },
    },
  ]);
});

test("folders follow defaults, steps and the checkout's path", () => {
  const job = {
    defaults: { run: { "working-directory": "code/api" } },
    steps: [
      { uses: "actions/checkout@v4", with: { path: "code" } },
      "go test",
      { run: "pytest", "working-directory": "${{ github.workspace }}/code/py/" },
    ],
  };
  expect(commands(best(workflow({ job })))).toEqual(["test in api: go test", "test in py: pytest"]);
});

test("a composite action is read with its inputs, and cannot call itself for ever", () => {
  const action = {
    inputs: { version: { default: "1.21" }, tags: { default: "a" } },
    runs: {
      using: "composite",
      steps: [
        { uses: "actions/setup-go@v5", with: { "go-version": "${{ inputs.version }}" } },
        { run: "go build -tags ${{ inputs.tags }}", shell: "bash" },
        { uses: "./.github/setup", with: { version: "${{ inputs.version }}" } },
      ],
    },
  };
  const steps = [{ uses: "./.github/setup", with: { version: "1.23" } }, "go test"];
  const found = best({ ".github/setup/action.yml": action, ...workflow({ test: steps }) });

  expect([toolchains(found), ...commands(found)]).toEqual([
    "go 1.23",
    "build: go build -tags a",
    "test: go test",
  ]);
  expect(found.setup[0].source.path).toBe(".github/setup/action.yml");
});
