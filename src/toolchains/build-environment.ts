import type { Config } from "../config/schema.ts";
import type { BuiltEnvironment } from "../environment/built.ts";
import type { Environment } from "../environment/environment.ts";
import { noServicesOn, type Runtime } from "../sandbox/runtime.ts";
import type { Task } from "../sandbox/shared-work.ts";
import { SERVICES } from "./catalogue/services.ts";
import { deviationOf, installedVersions, placeOf } from "./installed.ts";
import type { Workshop } from "./layer.ts";
import { findRegistries } from "./registries.ts";
import { buildSandboxImage, needsNoLayer, type SandboxImage } from "./sandbox-image.ts";
import { buildServiceImage, checkPorts, type ServiceImage } from "./service-images.ts";
import { satisfies } from "./versions.ts";
import { type Wanted, wantedToolchains } from "./wanted.ts";

export interface BuildParts {
  config(): Pick<Config, "mirrors" | "runtime">;
  sandboxes: { runtime: Runtime };
}

/**
 * Makes the images that an environment needs, and finds its registries. What exists is only looked
 * up, and callers that need the same thing at the same time share one build.
 */
export async function buildEnvironment(
  environment: Environment,
  task: Task,
  { config, sandboxes: { runtime } }: BuildParts,
): Promise<BuiltEnvironment> {
  const { mirrors, runtime: kind } = config();
  if (environment.services.length > 0 && kind !== "docker") throw noServicesOn(kind);
  checkPorts(environment.services);

  const workshop = runtime.layers && { layers: runtime.layers, mirrors, task };
  const wanted = wantedToolchains(environment.toolchains);
  const sandbox = await sandboxImage(environment, wanted, workshop, runtime, task);

  const commands = wanted.map(({ sources }) => sources.versionCommand);
  const found = await installedVersions(sandbox.toolchainImage, commands, runtime, task);
  const toolchains = wanted.map((wish, index) => {
    const version = found[index] ?? "";
    const isInImage = sandbox.added.includes(wish) || (version && satisfies(version, wish.asked));
    const bootstrap = isInImage ? undefined : wish.sources.bootstrap?.(wish.asked);
    return { ...wish, version: bootstrap ? "" : version, bootstrap };
  });

  // A probe's door is open, so it must not run in an image that the repository chose.
  const isTrusted = (environment.image?.source.kind ?? "config") === "config";
  const probeIn = isTrusted ? sandbox.toolchainImage : undefined;
  const registries = await findRegistries(toolchains, probeIn, runtime, task);

  const services: ServiceImage[] = [];
  for (const service of environment.services) {
    if (workshop) services.push(await buildServiceImage(service, runtime, workshop));
  }

  const versions = [
    ...toolchains.map(({ name, version }) => [name, version]),
    ...services.map(({ service, version }) => [service.kind, version]),
  ];
  return {
    environment,
    image: sandbox.image,
    services: services.map(({ service }) => service),
    registries,
    bootstrap: [
      ...toolchains.flatMap(({ bootstrap }) => bootstrap ?? []),
      ...sandbox.added.flatMap(({ sources }) => sources.beforeSetup ?? []),
    ],
    versions: Object.fromEntries(versions.filter(([, version]) => version)),
    deviations: [
      ...toolchains
        .filter(({ bootstrap }) => !bootstrap)
        .flatMap((it) => deviationOf({ ...it, title: it.sources.title })),
      ...services.flatMap(({ deviations }) => deviations),
      ...environment.packages
        .filter(({ name }) => sandbox.unknownPackages.includes(name))
        .map(
          ({ name, source }) =>
            `The system package ${name} is asked for${placeOf(source)}, but Debian has none by that name.`,
        ),
    ],
  };
}

async function sandboxImage(
  environment: Environment,
  wanted: Wanted[],
  workshop: Workshop | undefined,
  runtime: Runtime,
  { progress }: Task,
): Promise<SandboxImage> {
  const packages = [
    ...environment.packages.map(({ name }) => name),
    ...environment.services.flatMap(({ kind }) => SERVICES[kind].clients),
  ];
  if (workshop && !environment.image && !needsNoLayer(wanted, packages)) {
    return buildSandboxImage(wanted, packages, workshop);
  }

  const image = await runtime.ensureImage(environment.image?.name, progress);
  return { image, toolchainImage: image, added: [], unknownPackages: [] };
}
