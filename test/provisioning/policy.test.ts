import { expect, test } from "vitest";
import { settings } from "../../src/config/settings.ts";
import { splitAndChain } from "../../src/provisioning/and-chain.ts";
import { limitsFor } from "../../src/provisioning/limits.ts";
import { judgeTrial } from "../../src/provisioning/trial.ts";
import { builtWith, commandOf, measured, ran } from "../gate/samples.ts";

test.for([
  ["npm run lint && npm test 2>&1 | cat", ["npm run lint", "npm test 2>&1 | cat"]],
  ["cd api && A=1 && make && make test", ["cd api && A=1 && make", "cd api && A=1 && make test"]],
  [`echo "a && b" && grep '&&' x`, ['echo "a && b"', "grep '&&' x"]],
  ["CI=1 npm test && tsc", ["CI=1 npm test", "tsc"]],
])("%s is a chain", ([command, links]) => {
  expect(splitAndChain(command)).toEqual(links);
});

test.for([
  "cd api && make test",
  "a && b || c",
  "a; b && c",
  "a\nb && c",
  "server & sleep 2 && test.sh",
  'test -n "$X" && rm -r "$X/"',
  "(a && b)",
  'a && echo "$?"',
  "a && b # && c",
  "a && cd b",
  "a && b &&",
  "a && && b",
  'a && echo "unclosed',
])("%j stays whole", (command) => {
  expect(splitAndChain(command)).toEqual([command]);
});

const UNLEARNT = { limitMs: 1_800_000, stallMs: 180_000 };

// biome-ignore format: a table
test.for([
  ["is not known", undefined, {}, UNLEARNT],
  ["is quick", ran("+a"), {}, { limitMs: 60_000 }],
  ["is slow", ran("+a -b", { durationMs: 100_000 }), {}, { limitMs: 500_000 }],
  ["is very slow", ran("+a", { durationMs: 1_000_000 }), {}, { limitMs: 1_800_000 }],
  ["gave up at once", ran(undefined, { exitCode: 1 }), {}, UNLEARNT],
  ["did not compile", ran("!a"), {}, UNLEARNT],
  ["hung after its tests", ran("+a", { exitCode: 137, stopped: "stall", durationMs: 200_000, lastOutputMs: 20_000 }), {}, { limitMs: 100_000 }],
  ["hung among its tests", ran("+a", { complete: false, exitCode: 137, stopped: "stall" }), {}, { ...UNLEARNT, stallMs: 60_000 }],
  ["is quick, and a limit is set", ran("+a"), { command_timeout: "2h" }, { limitMs: 7_200_000 }],
])("a command's limit when the base %s", ([, onBase, own, limits]) => {
  expect(limitsFor({ name: "verify" }, onBase, settings.parse(own))).toEqual(limits);
});

function trial(kind, result, deniedHosts = []) {
  const { environment } = builtWith({ verify: commandOf(result.purpose, result.cmd, kind) });
  const judged = judgeTrial(environment, { ...measured(result), deniedHosts });
  if (judged.state === "fails") return `${judged.hosts} ${Object.values(judged.problem).join(" ")}`;
  return judged.environment.verify.length > 0 ? judged.state : "dropped";
}

const said = (output, exitCode = 1, more = {}) => ran(undefined, { output, exitCode, ...more });
const LINT = { purpose: "lint" };

// biome-ignore format: a table
test.for([
  ["manifest", ran("+a -b", { output: "sh: 1: vi: not found" }), "works"],
  ["manifest", ran("-a"), "works"],
  ["manifest", said("3 passing\n1 failing"), "works"],
  ["manifest", said("Something went wrong"), "doubtful"],
  ["config", said("Something went wrong"), "works"],
  ["config", said("Error: Cannot find module 'new-feature'"), "works"],
  ["manifest", said("ModuleNotFoundError: No module named 'yaml'", 2), "install `yaml`"],
  ["config", said("/usr/bin/python3: No module named pytest"), "the module pytest is missing"],
  ["config", said("sh: 1: cargo: not found", 127), "`toolchains: [rust]`"],
  ["manifest", said("bash: line 1: jq: command not found", 127), "`packages: [jq]`"],
  ["manifest", said("make: go: No such file or directory", 2), "`toolchains: [go]`"],
  ["manifest", said('npm error Missing script: "test"'), "to a command that exists"],
  ["manifest", ran("-a", { output: "connect ECONNREFUSED 127.0.0.1:6379" }), "`services: [redis]`"],
  ["config", said("a.c:1:10: fatal error: zlib.h: No such file or directory", 2, { name: "setup" }), "package that has `zlib.h`"],
  ["config", said("", 137, { name: "setup", stopped: "limit" }), "`command_timeout`"],
  ["manifest", said("3 problems", 1, LINT), "works"],
  ["manifest", said("sh: 1: eslint: not found", 127, LINT), "dropped"],
  ["manifest", said("", 137, { ...LINT, stopped: "stall" }), "dropped"],
])("a command from the %s that gives %o: %s", ([kind, result, expected]) => {
  expect(trial(kind, result)).toContain(expected);
});

test("a refused host is asked about only if setup failed", () => {
  const hosts = ["files.test"];
  expect(trial("config", said("", 1, { name: "setup" }), hosts)).toMatch(
    /^files.test Setup failed/,
  );
  expect(trial("config", said("", 127), hosts)).toMatch(/^ The checks cannot run.*`egress`/);
  expect(trial("config", ran("+a"), hosts)).toBe("works");
  expect(trial("manifest", said("Cannot reach files.test", 1, LINT), hosts)).toBe("dropped");
});

test.for([
  ["connect ECONNREFUSED 127.0.0.1:5432", [expect.stringContaining("`services: [postgres]`")]],
  ['exec: "sox": executable file not found', [expect.stringContaining("`packages: [sox]`")]],
  ["expected 1 to be 2", []],
])(
  "a test that fails with %s, beside one that passes, is noted if it lacks something",
  ([message, notes]) => {
    const result = ran("+a -b");
    result.testRun.tests[1].failure.message = message;
    const { environment } = builtWith({ verify: "npm test" });

    expect(judgeTrial(environment, measured(result))).toMatchObject({ state: "works", notes });
  },
);
