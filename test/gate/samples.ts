// Small environments, repositories and measurements.
export function commandOf(purpose: string, run: string, kind = "config") {
  return { purpose, run, shell: "sh", folder: "", variables: {}, source: { kind } };
}

export function builtWith({ setup = [], verify = [], image = "image", services = [], ...rest }) {
  const commands = (purpose, given) =>
    [given].flat().map((it) => (typeof it === "string" ? commandOf(purpose, it) : it));
  return {
    environment: {
      ...{ toolchains: [], packages: [], services, variables: [], ...rest },
      setup: commands("install", setup),
      verify: commands("test", verify),
    },
    ...{ image, services, bootstrap: [], versions: {}, deviations: [] },
    registries: { hosts: [], ecosystems: [] },
  };
}

export function manifest(test: string, more = {}) {
  return { "package.json": JSON.stringify({ name: "shop", scripts: { test }, ...more }) };
}

/** A file for node:test, from the names of its tests and what each asserts. */
export function testFile(tests: Record<string, string>, source = "../shop.js") {
  const lines = Object.entries(tests).map(
    ([name, claim]) => `test(${JSON.stringify(name)}, () => assert.ok(${claim}));`,
  );
  return `const { test } = require("node:test");
const assert = require("node:assert");
const shop = require("${source}");
${lines.join("\n")}
`;
}

const STATUSES = { "+": "passed", "-": "failed", "!": "failed", "~": "skipped" };

/**
 * A command's result. In "+a -b !c ~d", a passes, b fails, c does not load and d is skipped. They are
 * in test/a.js, unless a name says otherwise, as "+test/b.js:x" does. Without tests, it has no list.
 */
export function ran(tests?: string, { complete = true, ...fields } = {}) {
  const results = tests?.split(" ").map((word) => {
    const [sign, id] = [word[0], word.slice(1)];
    const kind = sign === "!" ? "load" : "assertion";
    const file = id.includes("/") ? id.split(":")[0] : "test/a.js";
    const failure = STATUSES[sign] === "failed" ? { kind, message: `${id} went wrong` } : undefined;
    return { id, file, status: STATUSES[sign], failure };
  });
  return {
    ...{ id: fields.cmd ?? "npm test", name: "verify", purpose: "test", cmd: "npm test" },
    ...{ folder: "", output: "", durationMs: 1000 },
    exitCode: results?.some(({ failure }) => failure) ? 1 : 0,
    testRun: results && { runners: ["node:test"], tests: results, complete },
    ...fields,
  };
}

/** A measurement, from one result or several. Text stands for `ran` of it. */
export function measured(given) {
  const commands = [given].flat().map((it) => (typeof it === "string" ? ran(it) : it));
  return { commit: "c".repeat(40), commands, deniedHosts: [] };
}
