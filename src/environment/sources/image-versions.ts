import { readToolchainName } from "../../config/environment-values.ts";
import type { Source, Toolchain } from "../environment.ts";
import { toolchainOf } from "../findings.ts";

const IMAGE_NAMES = new Map([
  ["javascript-node", "node"],
  ["typescript-node", "node"],
  ["eclipse-temurin", "java"],
  ["amazoncorretto", "java"],
]);

/** An image's name without its registry and owner, and its tag. */
export function nameAndTag(image: string): [string, string] {
  const last = image.replace(/@.*/s, "").split("/").at(-1) ?? "";
  const [name = "", tag = ""] = last.toLowerCase().split(":");
  return [name, tag];
}

/** The language and version that an image's name suggests, as `node:20-alpine` does. */
export function imageVersions(image = "", source: Source): Toolchain[] {
  const [written, tag] = nameAndTag(image);
  const name = readToolchainName(IMAGE_NAMES.get(written) ?? written);
  if (!name || name === "cc") return [];

  // Microsoft's tags may begin with the version of the image itself, as in 1-20-bookworm.
  const numbers = tag.split("-").filter((it) => /^\d[\d.]*$/.test(it));
  const version = image.includes("devcontainers/") ? numbers.at(-1) : numbers[0];
  // A lone digit, as in python:3, means the newest.
  return [toolchainOf(name, source, /^[0-4]$/.test(version ?? "") ? undefined : version)];
}
