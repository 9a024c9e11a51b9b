// Reads from a failed command what it lacks, and says which setting would supply that.
import { stripVTControlCharacters } from "node:util";
import type { Environment, ToolchainName } from "../environment/environment.ts";
import type { MeasuredCommand } from "../store/measurement.ts";
import type { EnvironmentProblem } from "../store/proofs.ts";
import { countTests } from "../test-results/counts.ts";
import { clip, tail } from "../text/text.ts";
import { REPOSITORY_FILE } from "./candidates.ts";

const MAX_OUTPUT = 3000;
const CANNOT_EXECUTE = [126, 127];

/** Each name is made of plain characters, so it can stand in advice. */
export interface Lack {
  kind: "program" | "header" | "service" | "module" | "script" | "browser";
  name: string;
}

const SIGNS: [Lack["kind"], RegExp][] = [
  [
    "program",
    /^(?:\S*sh|\S+: line \d+|\S+: \d+)(?:: (?:line )?\d+)?: ([\w./+-]{1,80}): (?:command )?not found$/m,
  ],
  [
    "program",
    /^(?:\S*env|make(?:\[\d+\])?): ['‘]?([\w./+-]{1,80})['’]?: (?:No such file|Command not found)/m,
  ],
  [
    "program",
    /(?:exec: "|Failed to spawn: `|linker `|no such command: `)([\w.+-]{1,80})(?:": executable file not found|`)/,
  ],
  ["program", /\bspawn(?:Sync)? ([\w./+-]{1,80}) ENOENT/],
  ["header", /fatal error: ([\w./+-]{1,80}\.h(?:pp)?): No such file/],
  ["module", /^\S*python[\d.]*: No module named ([\w.]{1,80})$/m],
  [
    "script",
    /(?:Missing script: "?|Couldn't find a script named "|No rule to make target ['`])([\w:.-]{1,80})/,
  ],
];

/** These also come from tests that fail for reasons of their own, so they count only if none passed. */
const WEAK_SIGNS: [Lack["kind"], RegExp][] = [
  [
    "service",
    /(?:ECONNREFUSED|[Cc]onnection refused|connecting to|connection to server).{0,80}?\b(5432|6379|3306)\b/,
  ],
  ["service", /\b(5432|6379|3306)\b.{0,40}?[Cc]onnection refused/],
  ["browser", /(playwright) install|No binary for (Chrome)|Could not find (Chrome)/],
  ["module", /(?:No module named|Cannot find (?:module|package)) '([\w@][\w@./-]{0,80})'/],
];

const SERVICES: Record<string, string> = { 5432: "postgres", 6379: "redis", 3306: "mysql" };

const PROGRAMS: Partial<Record<ToolchainName, RegExp>> = {
  python: /^(python[\d.]*|pip3?)$/,
  rust: /^(cargo|rustc|rustup)$/,
  java: /^javac?$/,
  maven: /^mvn$/,
  ruby: /^(ruby|bundle|gem|rake)$/,
  cc: /^(cc|gcc|[cg]\+\+|make)$/,
  cmake: /^(cmake|ctest)$/,
  go: /^go(fmt)?$/,
  ...Object.fromEntries(
    ["pnpm", "yarn", "bun", "uv", "poetry", "gradle", "zig", "just", "task"].map((it) => [
      it,
      RegExp(`^${it}$`),
    ]),
  ),
};

/** Whether it came as far as running tests. */
export function ranTests({ testRun, output }: MeasuredCommand): boolean {
  if (!testRun) return (countTests(output)?.passed ?? 0) > 0;
  return testRun.tests.some((it) => it.status !== "skipped" && it.failure?.kind !== "load");
}

function passedTests({ testRun, output }: MeasuredCommand): boolean {
  return testRun?.tests.some((it) => it.status === "passed") ?? Boolean(countTests(output)?.passed);
}

/** `weak` also takes the signs that a test's own failure could give. */
export function lackOf(command: MeasuredCommand, weak: boolean): Lack | undefined {
  if (command.exitCode === 0) return undefined;
  const messages = (command.testRun?.tests ?? []).flatMap((it) => it.failure?.message ?? []);
  const text = stripVTControlCharacters([command.output, ...messages.slice(0, 20)].join("\n"));

  const isUnfound = CANNOT_EXECUTE.includes(command.exitCode);
  const signs = [
    ...(isUnfound || !passedTests(command) ? SIGNS : []),
    ...(weak && !passedTests(command) ? WEAK_SIGNS : []),
  ];
  return findLack(text, signs);
}

function findLack(text: string, signs: typeof SIGNS): Lack | undefined {
  for (const [kind, sign] of signs) {
    const name = sign.exec(text)?.slice(1).find(Boolean);
    if (name) return { kind, name: kind === "service" ? (SERVICES[name] ?? name) : name };
  }
  return undefined;
}

/** A sentence on the database or program that some tests lack, although others may have passed. */
export function lackOfSomeTests(
  { testRun }: MeasuredCommand,
  environment: Environment,
): string | undefined {
  const messages = (testRun?.tests ?? []).flatMap((it) => it.failure?.message ?? []);
  const signs = [...SIGNS, ...WEAK_SIGNS].filter(([kind]) => /program|service/.test(kind));
  const lack = findLack(messages.slice(0, 20).join("\n"), signs);
  return (
    lack &&
    `Some tests fail, and say that ${describeLack(lack)}. ${adviceFor(lack, "verify", environment)}`
  );
}

/** Whether it failed for want of something, and not over what it checks. */
export function cannotRun(command: MeasuredCommand, weak: boolean): boolean {
  const lack = lackOf(command, weak);
  if (lack?.kind === "service") return true;
  return !ranTests(command) && (Boolean(lack) || CANNOT_EXECUTE.includes(command.exitCode));
}

export function problemOf(
  command: MeasuredCommand,
  environment: Environment,
  deniedHosts: string[],
): EnvironmentProblem {
  const { name: key, cmd, exitCode, stopped, output } = command;
  const lack = lackOf(command, true);
  const what = key === "setup" ? "Setup failed" : "The checks cannot run";
  const cause = stopped
    ? "a command did not finish in time"
    : `a command exited with code ${exitCode}`;
  const refused =
    deniedHosts.length > 0 ? `\n\nHosts that were refused: ${deniedHosts.join(", ")}` : "";

  const advice = lack
    ? adviceFor(lack, key, environment)
    : stopped
      ? "If it needs longer, set `command_timeout` in the config."
      : `Set \`${key}\` in \`${REPOSITORY_FILE}\` to a command that works on a fresh clone.`;
  return {
    reason: `${what}: ${lack ? describeLack(lack) : cause}.`,
    advice: refused
      ? `${advice} If it needs a host that was refused, add that to \`egress\`.`
      : advice,
    detail: `$ ${clip(cmd, 1000)}\n${tail(output, MAX_OUTPUT).trimEnd()}${refused}`,
  };
}

export function describeLack({ kind, name }: Lack): string {
  if (kind === "service") return `nothing answers on the port of ${name}`;
  if (kind === "browser") return "a browser is missing";
  return `the ${kind === "script" ? "script or target" : kind} ${name} is missing`;
}

function adviceFor({ kind, name }: Lack, key: string, { image, packages }: Environment): string {
  const add = (setting: string): string => `Add \`${setting}\` to \`${REPOSITORY_FILE}\``;
  const otherwise = `set \`${key}\` to a command that does without it`;
  // The setting replaces what was detected, so it has to name that too.
  const withPackage = (it: string): string =>
    add(`packages: [${[...packages.map((known) => known.name), it].join(", ")}]`);

  if (kind === "service") return `${add(`services: [${name}]`)}, beside any that it already needs.`;
  if (kind === "script")
    return `Set \`${key}\` in \`${REPOSITORY_FILE}\` to a command that exists.`;
  if (kind === "module") return `Make \`setup\` in \`${REPOSITORY_FILE}\` install \`${name}\`.`;
  if (kind === "program" && name.includes("/")) {
    return `Make \`setup\` in \`${REPOSITORY_FILE}\` create \`${name}\`, or ${otherwise}.`;
  }
  if (image) return `Set \`image\` in the config to one that has it, or ${otherwise}.`;
  if (kind === "browser") return `${withPackage("chromium")}, or ${otherwise}.`;
  if (kind === "header")
    return `${withPackage("NAME")}, with the Debian package that has \`${name}\`.`;

  const [toolchain] = Object.entries(PROGRAMS).find(([, names]) => names.test(name)) ?? [];
  if (toolchain) return `${add(`toolchains: [${toolchain}]`)}.`;
  return `${withPackage(name)} if that is its name in Debian, or make \`setup\` install it.`;
}
