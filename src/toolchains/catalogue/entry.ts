// What is known of each toolchain: where it can be had, in the order of preference.
import type { ToolchainName } from "../../environment/environment.ts";
import type { Ecosystem } from "../../protocol/tool-settings.ts";
import { USER } from "../../sandbox/container.ts";
import type { Release } from "../apt.ts";
import type { Download, LayerRecipe } from "../layer.ts";

export const HOME = "/sandbox/home";

/** For an official image whose toolchain was compiled to live in /usr/local. */
export const MERGE_USR_LOCAL = `cp -a local/bin local/include local/lib /usr/local; ldconfig
  chown ${USER} /usr/local/bin`;

export type Steps = Omit<LayerRecipe, "title">;

/** An image that the toolchain's makers or Docker maintain. */
export interface Official {
  /** The series to take when the repository does not mind. */
  usual: string;
  image(tag: string): string;
  /** The folders to copy out of it. */
  paths: string[];
  steps(tag: string, asked: string | undefined): Steps;
}

/** The makers' own packages in a registry. */
export interface Published {
  /** An npm package, or a script that prints versions and the client that it needs. */
  versions(arch: string, asked: string | undefined): string | (Download & { client: LayerRecipe });
  /** The versions to take when several will do. */
  preferred?: string;
  steps(version: string, arch: string): Steps;
}

export interface DebianOffer {
  release: Release;
  /** A release of Debian never leaves the series that it came out with. */
  series: string;
  steps: Steps;
}

export interface Sources {
  title: string;
  /** Prints the version first, on standard output. */
  versionCommand: string;
  official?: Official;
  published?: Published;
  debian?: DebianOffer[];
}

export interface Entry extends Sources {
  needs?: ToolchainName[];
  ecosystem?: Ecosystem;
  /** Whether the image below has it already. */
  isBuiltIn?(asked: string | undefined): boolean;
  /** For a package manager: a command that installs it in $HOME, where we cannot add to the image. */
  bootstrap?(asked: string | undefined): string;
  /** A command for the checkout, where the toolchain has a layer. */
  beforeSetup?: string;
}

/** The same packages in both releases, with the series that each has. */
export function inDebian(bookworm: string, trixie: string, steps: Steps): DebianOffer[] {
  return [
    { release: "bookworm", series: bookworm, steps },
    { release: "trixie", series: trixie, steps },
  ];
}

/** A script that puts programs on the PATH, also on that of a login shell. */
export function onPath(...programs: string[]): string {
  return `ln -sf ${programs.join(" ")} /usr/local/bin/`;
}

/** A script that puts a small shell program on the PATH. */
export function shim(name: string, body: string): string {
  const file = `/usr/local/bin/${name}`;
  return `rm -f ${file}; cat >${file} <<'END'\n#!/bin/sh\n${body}\nEND\nchmod 755 ${file}`;
}
