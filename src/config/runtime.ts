import * as z from "zod";
import { numeric, oneOf, size, written } from "./units.ts";
import { section } from "./yaml-file.ts";

// Docker takes the first part for a host only if it has a dot or a port, or is "localhost".
const REGISTRY =
  /^(localhost|[\w-]+(\.[\w-]+)+|[\w-]+(?=:))(:\d+)?(\/[a-z0-9]+([._-]+[a-z0-9]+)*)*$/;

const registry = written("a registry such as registry.example.com/team", (text) => {
  const name = text.replace(/^https?:\/\//, "").replace(/\/+$/, "");
  return REGISTRY.test(name) ? name : undefined;
});

const debianMirror = written("an address such as https://mirror.example.com/debian", (text) =>
  /^https?:\/\/[\w.:-]+(\/[\w.~/-]*)?$/.test(text) ? text.replace(/\/+$/, "") : undefined,
);

const constraint = written("a constraint such as node.labels.agents == true", (text) =>
  /^(node|engine)\.[\w.-]+ *[=!]= *[^\s=]/i.test(text) ? text : undefined,
);

const text = z.union([z.string().min(1), z.number()]).transform(String);

const swarm = section({
  registry: registry.optional(),
  registry_login: section({ username: text, password: text }).optional(),
  constraints: z.array(constraint).default([]),
  /** What a node sets aside for each run. */
  reserve: section({
    cpus: numeric(z.number().min(0.01)).default(0.5),
    memory: size.prefault("2g"),
  }).prefault({}),
});

export type SwarmConfig = z.infer<typeof swarm>;

const ENFORCED_LIMITS = ["cpus", "memory", "pids"] as const;
export type EnforcedLimit = (typeof ENFORCED_LIMITS)[number];

const ociRuntime = written("the name of an OCI runtime, such as runsc", (text) =>
  /^[\w.-]+$/.test(text) ? text : undefined,
);

const engine = section({
  oci_runtime: ociRuntime.optional(),
  /** The limits to do without, on an engine that has no cgroup controller for them. */
  unenforced_limits: z.array(oneOf(ENFORCED_LIMITS)).default([]),
});
export type EngineConfig = z.infer<typeof engine>;

export const runtimeConfig = {
  runtime: oneOf(["docker", "swarm", "process"]).default("docker"),
  engine: engine.prefault({}),
  swarm: swarm.prefault({}),
  /** Where toolchains and services come from, in place of the public sources. */
  mirrors: section({
    images: registry.optional(),
    debian: debianMirror.optional(),
  }).prefault({}),
};
