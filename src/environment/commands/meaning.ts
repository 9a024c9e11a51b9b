// What a shell command is for, as far as its words and the repository's files tell.

import { readFolder } from "../../config/environment-values.ts";
import type { Command, ToolchainName } from "../environment.ts";
import { join } from "../paths.ts";
import type { Container } from "../sources/service-images.ts";
import type { Tree } from "../tree.ts";

/** Why a command of each of these roles is left out. */
export const REASONS = {
  publish: "it may publish or deploy",
  partial: "it runs only a shard of the tests, or those that a change touches",
  extra: "it is for benchmarks, documentation, browsers or reports",
  rewrites: "it would change the repository's files",
  unavailable: "it needs Docker, root or a host that is not a package registry",
  unknown: "it is not known to install, build, lint or test",
};

/** "prepare" arranges files or a database for later commands. "nothing" needs no counterpart. */
export type Role = Command["purpose"] | "prepare" | "nothing" | keyof typeof REASONS;

export interface Meaning {
  role: Role;
  /** The command as a sandbox must run it, where that differs. */
  text?: string;
  toolchains?: { name: ToolchainName; version?: string }[];
  packages?: string[];
  /** The databases that it starts, by itself or through a compose file. */
  servers?: Container[];
  composeFiles?: string[];
  /** The languages whose dependencies it installs for the project. */
  installs?: ToolchainName[];
  /** A test runner is among its programs, as opposed to a script that is named for tests. */
  hasRunner?: boolean;
  /** It runs the tests in an environment of its own, as tox does. */
  isIsolated?: boolean;
}

export interface Place {
  tree: Tree;
  folder: string;
  variables: ReadonlyMap<string, string>;
  /** The scripts that led here. One may call itself. */
  callers?: string[];
}

export interface Call extends Place {
  /** Without its folder. */
  program: string;
  args: string[];
  /** The program and its arguments, as they were written. */
  text: string;
  /** The meaning of the command that begins at `args[at]`. */
  inner(at: number): Meaning;
  /** The meaning of a script that it runs. */
  script(text: string, folder?: string): Meaning;
}

export type Programs = Record<string, (call: Call) => Meaning>;

/** Gives each of `names`, which spaces separate, the same reader. */
export function programs(names: string, read: Role | Programs[string]): Programs {
  const reader = typeof read === "string" ? (): Meaning => ({ role: read }) : read;
  return Object.fromEntries(names.split(" ").map((name) => [name, reader]));
}

export function needing(name: ToolchainName, meaning: Meaning | Role): Meaning {
  const known = typeof meaning === "string" ? { role: meaning } : meaning;
  return { ...known, toolchains: [...(known.toolchains ?? []), { name }] };
}

const BY_WEIGHT: Role[] = [
  ...(["publish", "partial", "test", "rewrites", "build", "lint", "install"] as const),
  ...(["unavailable", "unknown", "extra", "prepare"] as const),
];

/** What several commands need together, in the role of the weightiest. */
export function together(all: Meaning[], role?: Role): Meaning {
  const roles = all.map((it) => it.role);
  const unique = <T>(items: T[]): T[] => [
    ...new Map(items.map((it) => [JSON.stringify(it), it])).values(),
  ];
  return {
    role: role ?? BY_WEIGHT.find((it) => roles.includes(it)) ?? "nothing",
    toolchains: unique(all.flatMap((it) => it.toolchains ?? [])),
    packages: unique(all.flatMap((it) => it.packages ?? [])),
    servers: unique(all.flatMap((it) => it.servers ?? [])),
    composeFiles: unique(all.flatMap((it) => it.composeFiles ?? [])),
    installs: unique(all.flatMap((it) => it.installs ?? [])),
    hasRunner: all.some((it) => it.hasRunner ?? it.role === "test"),
    isIsolated: all.some((it) => it.isIsolated),
  };
}

const NAMES: [Role, RegExp][] = [
  ["publish", /^(release|push|upload)\b|\b(publish|deploy)\b/],
  [
    "extra",
    /\b(bench\w*|perf|performance|fuzz\w*|e2e|browsers?|playwright|cypress|docs?|documentation|storybook|size|examples?|watch|mutation|audit|vuln\w*|miri|codecov|coveralls)\b/,
  ],
  ["build", /\b(prepare|prepack|prestart|migrate|seed|setup ?db|db (setup|create|init))\b/],
  ["install", /^(install|bootstrap|deps|dependencies|download|init|requirements|setup)\b/],
  [
    "lint",
    /\b(\w*lint\w*|fmt|format\w*|prettier|style|types?|typing|typecheck\w*|tsc|tsd|(?<=test )(dts|build)|mypy|pyright|flake8|ruff|clippy|vet|rubocop|spell\w*|knip)\b/,
  ],
  ["build", /^(build|compile|generate|codegen|configure|bundle)\b/],
  ["test", /\b(\w*(?<!la|pre)tests?|testing|specs?|unit|jest|mocha)\b/],
  ["build", /\b(build|compile)\b/],
];

/** What the name of a script, a target or a step says that it is for. */
export function roleOfName(name: string): Role | undefined {
  const words = name
    .slice(0, 100)
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, " ")
    .trim();
  return NAMES.find(([, pattern]) => pattern.test(words))?.[0];
}

/** A script is what its name says, unless its content shows that it does more. */
export function namedScript(name: string, content: Meaning): Meaning {
  const named = roleOfName(name);
  const { role } = content;
  if (named === "publish" || role === "publish") return { role: "publish" };
  if (named === "extra") return { role: "extra" };

  // Unless a real test runner is behind it, a part that is only named for tests does not count.
  const isDecisive =
    /unavailable|partial|extra/.test(role) ||
    (role === "test" && (named === undefined || content.hasRunner)) ||
    (role === "rewrites" && named === "lint");
  // A script such as `check` that compiles and lints is a check, and not a part of setup.
  const fallback = /check|valid|verify/i.test(name) && role === "build" ? "lint" : role;
  return together([content], isDecisive ? role : (named ?? fallback));
}

/** The index of the first argument from `from` on that is not a flag, nor the value of one. */
export function operandAt(args: string[], takesValue?: RegExp, from = 0): number {
  let at = from;
  while (args[at]?.startsWith("-")) at += takesValue?.test(args[at] ?? "") ? 2 : 1;
  return at;
}

export function operandsOf(args: string[], takesValue?: RegExp): string[] {
  return args.filter((it, at) => !it.startsWith("-") && !takesValue?.test(args[at - 1] ?? ""));
}

/** The values of a flag, in both `--flag value` and `--flag=value`. */
export function flagValues(args: string[], ...flags: string[]): string[] {
  return args.flatMap((it, at) => {
    if (flags.includes(it)) return args[at + 1] ?? [];
    return flags.some((flag) => it.startsWith(`${flag}=`)) ? it.slice(it.indexOf("=") + 1) : [];
  });
}

/** A path that is written from `folder`, as one from the root. */
export function pathFrom(folder: string, written = "."): string | undefined {
  return written.startsWith("/") ? undefined : readFolder(join(folder, written));
}
