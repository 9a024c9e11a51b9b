// A kind of command whose result depends only on files that can be named.

/** What an installer is shown of a commit. */
export interface InstallSite {
  cmd: string;
  /** Empty, or ending in a slash. */
  folder: string;
  paths: string[];
  read(path: string): Promise<string>;
}

export interface Installer {
  /** Each line of a command must match. */
  command: RegExp;
  /** The files whose content it reads or replaces, and those of which it reads only the name. */
  inputs: RegExp;
  listed?: RegExp;
  /** The variables that it reads by itself. */
  variables: RegExp;
  /** Whether it asks for the same versions on any day. */
  isLocked(site: InstallSite): boolean;
  /** Whether it also runs or copies the project's own code. */
  readsSource?(site: InstallSite): Promise<boolean>;
}

export const MAX_MANIFESTS = 200;

/** Flags and plain words, with nothing in them that a shell would expand or run. */
export const FLAGS = "( --?[\\w=,.:@-]+)*";
export const WORDS = `( ([\\w=,.:@/+\\[\\]-]+|'[^'$]*'|"[^"$\`]*"))*`;

export function anyOf(...patterns: string[]): RegExp {
  return new RegExp(`^(${patterns.join("|")})$`);
}

export function named(...patterns: string[]): RegExp {
  return new RegExp(`(^|/)(${patterns.join("|")})$`);
}

export function hasFile({ folder, paths }: InstallSite, ...names: string[]): boolean {
  return names.some((name) => paths.includes(folder + name));
}
