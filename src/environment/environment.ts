// What a repository needs in order to be built and tested. Runs store it, so it is a schema.
import * as z from "zod";
import { SERVICE_KINDS, TOOLCHAINS, type ToolchainName } from "../config/environment-values.ts";

export { SERVICE_KINDS, TOOLCHAINS, type ToolchainName };

/** Where a value came from. */
export const source = z.object({
  kind: z.enum([
    "config",
    "repository-config",
    "copilot-setup-steps",
    "workflow",
    "dev-container",
    "compose",
    "version-file",
    "manifest",
    "default",
  ]),
  /** From the repository's root. */
  path: z.string().optional(),
  line: z.number().optional(),
});
export type Source = z.infer<typeof source>;

export const toolchain = z.object({
  name: z.enum(TOOLCHAINS),
  /**
   * The versions that will do, as an npm-style range such as `20`, `3.12` or `>=1.22`. For Rust it
   * may also be `stable`, `beta` or `nightly`. Absent, any will do.
   */
  version: z.string().optional(),
  source,
});
export type Toolchain = z.infer<typeof toolchain>;

/** A server that the tests find on the sandbox's loopback. */
export const service = z.object({
  kind: z.enum(SERVICE_KINDS),
  version: z.string().optional(),
  port: z.int().min(1024).max(65535),
  user: z.string().optional(),
  password: z.string().optional(),
  database: z.string().optional(),
  /** MySQL's administrator has a password of its own. */
  rootPassword: z.string().optional(),
  /** The host names that the repository knows it by, besides localhost. */
  aliases: z.array(z.string()).default([]),
  source,
});
export type Service = z.infer<typeof service>;

export const command = z.object({
  purpose: z.enum(["install", "build", "lint", "test"]),
  run: z.string(),
  /** A workflow's steps stop at their first error, as under `bash -e`. A setting is for `sh`. */
  shell: z.enum(["sh", "bash"]),
  /** From the repository's root, which is "". */
  folder: z.string(),
  /** For this command alone. */
  variables: z.record(z.string(), z.string()).default({}),
  source,
});
export type Command = z.infer<typeof command>;

export const environment = z.object({
  /** A base image that a person chose. It then brings the languages and the system packages. */
  image: z.object({ name: z.string(), source }).optional(),
  toolchains: z.array(toolchain),
  /** By their names in Debian. */
  packages: z.array(z.object({ name: z.string(), source })),
  services: z.array(service),
  /** For every command, and for the agent. A value is literal text. */
  variables: z.array(z.object({ name: z.string(), value: z.string(), source })),
  /** These install and build, in order. */
  setup: z.array(command),
  /** These lint and test, in order. */
  verify: z.array(command),
  /** A glob for the reports of a test runner that is not known by its name. */
  testReport: z.string().optional(),
});
export type Environment = z.infer<typeof environment>;
