// An environment whose images exist, so that a sandbox can be started from it.
import * as z from "zod";
import { environment, service } from "./environment.ts";

export const builtService = service.extend({ image: z.string() });
export type BuiltService = z.infer<typeof builtService>;

/** How a sandbox finds the package registries of its own ecosystems. */
export const registries = z.object({
  /** As entries of `egress`. */
  hosts: z.array(z.string()),
  /** The ecosystems whose tools are told of this machine's mirrors and of the gateway. */
  ecosystems: z.array(z.string()),
});
export type Registries = z.infer<typeof registries>;

export const builtEnvironment = z.object({
  environment,
  image: z.string(),
  services: z.array(builtService),
  registries,
  /** Shell commands to run before `setup`, for package managers that the image may lack. */
  bootstrap: z.array(z.string()),
  /** The versions that the image has, by toolchain or kind of service. */
  versions: z.record(z.string(), z.string()),
  /** One plain sentence for each thing that is not as the repository asks. Pull requests show them. */
  deviations: z.array(z.string()),
});
export type BuiltEnvironment = z.infer<typeof builtEnvironment>;
