import type { Config } from "../config/schema.ts";
import type { BuiltEnvironment } from "../environment/built.ts";
import type { Environment } from "../environment/environment.ts";
import type { Runtime } from "../sandbox/runtime.ts";
import type { Task } from "../sandbox/shared-work.ts";
import { deviationOf, installedVersions, placeOf } from "./installed.ts";
import { buildSandboxImage, needsNoLayer, type SandboxImage } from "./sandbox-image.ts";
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
  parts: BuildParts,
): Promise<BuiltEnvironment> {
  const { runtime } = parts.sandboxes;
  const wanted = wantedToolchains(environment.toolchains);
  const { image, toolchainImage, unknownPackages } = await imageFor(
    environment,
    wanted,
    task,
    parts,
  );

  const commands = wanted.map(({ sources }) => sources.versionCommand);
  const found = await installedVersions(toolchainImage, commands, runtime, task);
  const toolchains = wanted.map((wish, index) => {
    const version = found[index] ?? "";
    const isWrong = !version || !satisfies(version, wish.asked);
    const canMend = isWrong && (!version || toolchainImage === image);
    return {
      ...wish,
      version,
      bootstrap: canMend ? wish.sources.bootstrap?.(wish.asked) : undefined,
    };
  });
  const inImage = toolchains.filter(({ bootstrap }) => !bootstrap);

  return {
    environment,
    image,
    services: [],
    registries: { hosts: [], ecosystems: [] },
    bootstrap: toolchains.flatMap(({ bootstrap }) => bootstrap ?? []),
    versions: Object.fromEntries(
      inImage.filter(({ version }) => version).map(({ name, version }) => [name, version]),
    ),
    deviations: [
      ...inImage.flatMap((it) => deviationOf({ ...it, title: it.sources.title })),
      ...unknownPackages.map((name) => {
        const source = environment.packages.find((it) => it.name === name)?.source;
        return `The system package ${name} is asked for${source ? placeOf(source) : ""}, but Debian has none by that name.`;
      }),
    ],
  };
}

async function imageFor(
  environment: Environment,
  wanted: Wanted[],
  task: Task,
  { config, sandboxes: { runtime } }: BuildParts,
): Promise<SandboxImage> {
  const { layers } = runtime;
  const packages = environment.packages.map(({ name }) => name);
  if (layers && !environment.image && !needsNoLayer(wanted, packages)) {
    return buildSandboxImage(wanted, packages, { layers, mirrors: config().mirrors, task });
  }

  const image = await runtime.ensureImage(environment.image?.name, task.progress);
  return { image, toolchainImage: image, unknownPackages: [] };
}
