// A layer is described as data, and that data is its key: whoever describes the same one shares it.
import { Readable } from "node:stream";
import { execa } from "execa";
import { pack } from "tar-fs";
import type { Config } from "../config/schema.ts";
import { messageOf, PermanentError } from "../errors/errors.ts";
import type { Ecosystem } from "../protocol/tool-settings.ts";
import type { Builder } from "../sandbox/builder.ts";
import { ROOT } from "../sandbox/container.ts";
import type { Layer, Layers } from "../sandbox/layers.ts";
import type { Task } from "../sandbox/shared-work.ts";
import { inScratch } from "../sandbox/tools.ts";
import { type AptRequest, installPackages } from "./apt.ts";
import { withDeadline } from "./deadline.ts";
import { runOnline } from "./door.ts";
import { runScript } from "./script.ts";

/** Where a layer's script finds what was fetched for it. It is removed afterwards. */
export const FETCHED = "/var/tmp/fetched";

const MAX_BUILD_MINUTES = 45;

export interface Download {
  ecosystem: Ecosystem;
  script: string;
}

export interface LayerRecipe extends AptRequest {
  /** As in "Installing Node.js 20.19.5". */
  title: string;
  /** They arrive in node_modules, with none of their scripts run. */
  npmPackages?: string[];
  /** Folders of an official image. Each arrives under its last name. */
  copy?: { image: string; paths: string[] };
  /** Fills the folder from another container, whose package client need not stay in the image. */
  downloadWith?: Download & { client: LayerRecipe };
  /** As root, with the door open. */
  download?: Download;
  /** As root, with the door shut. */
  script?: string;
  /** Last, as the sandbox's user. */
  scriptAsUser?: string;
  variables?: Record<string, string>;
  /** What to do if it cannot be built. */
  advice?: string;
}

export interface Workshop {
  layers: Layers;
  mirrors: Config["mirrors"];
  task: Task;
}

const ADVICE =
  "Check that this machine reaches Debian's packages (or set `mirrors.debian`) and the toolchain's registry, or set `image` to an image that has it.";

/** The layer's notes are the optional packages that Debian lacks. */
export async function addLayer(
  parent: string,
  { advice = ADVICE, ...recipe }: LayerRecipe,
  workshop: Workshop,
): Promise<Layer> {
  const { layers, task } = workshop;
  const copied = recipe.copy && (await layers.idOf(recipe.copy.image));
  const spec = {
    key: JSON.stringify([recipe, copied]),
    variables: recipe.variables,
    build: (builder: Builder, shared: Task) =>
      build(builder, recipe, { ...workshop, task: shared }),
  };

  try {
    return await withDeadline(task, MAX_BUILD_MINUTES, (it) => layers.add(parent, spec, it));
  } catch (error) {
    task.signal.throwIfAborted();
    if (error instanceof PermanentError) throw error;
    throw new PermanentError(`Cannot install ${recipe.title}: ${messageOf(error)}`, advice);
  }
}

/** Runs a download script in a container that has the client, and then `use` on that container. */
export async function withClient<T>(
  client: LayerRecipe,
  { script, ecosystem }: Download,
  workshop: Workshop,
  use: (output: string, builder: Builder) => Promise<T>,
): Promise<T> {
  const { layers, task } = workshop;
  const { image } = await addLayer(await layers.base(task.progress), client, workshop);
  return withDeadline(task, MAX_BUILD_MINUTES, (limited) =>
    layers.inBuilder(image, limited, async (builder) =>
      use(await runOnline(builder, script, { ecosystems: [ecosystem] }), builder),
    ),
  );
}

async function build(builder: Builder, recipe: LayerRecipe, workshop: Workshop): Promise<string[]> {
  const { title, download, script = "" } = recipe;
  workshop.task.progress(`Installing ${title}`);
  const unknown = await installPackages(builder, recipe, workshop.mirrors.debian);

  const asRoot = { user: ROOT, variables: { HOME: "/root" } };
  await runScript(builder, `mkdir -p ${FETCHED} /opt/toolchains`, asRoot);
  await fetchFiles(builder, recipe, workshop);
  if (download) {
    await runOnline(builder, download.script, { user: ROOT, ecosystems: [download.ecosystem] });
  }
  await runScript(builder, `cd ${FETCHED}\n${script}\ncd /; rm -rf ${FETCHED}`, asRoot);
  if (recipe.scriptAsUser) await runScript(builder, recipe.scriptAsUser);
  return unknown;
}

async function fetchFiles(
  builder: Builder,
  recipe: LayerRecipe,
  workshop: Workshop,
): Promise<void> {
  const { npmPackages, copy, downloadWith } = recipe;
  const { layers, task } = workshop;

  if (npmPackages) await fetchFromNpm(builder, npmPackages, workshop);
  if (copy) {
    await layers.inBuilder(copy.image, task, async (official) => {
      for (const path of copy.paths) await builder.copyIn(await official.copyOut(path), FETCHED);
    });
  }
  if (downloadWith) {
    const script = `mkdir ${FETCHED}; ${downloadWith.script}`;
    await withClient(
      downloadWith.client,
      { ...downloadWith, script },
      workshop,
      async (_, client) => builder.copyIn(await client.copyOut(`${FETCHED}/.`), FETCHED),
    );
  }
}

/** With this machine's npm, so that its login to a mirror applies and yet stays on this machine. */
async function fetchFromNpm(
  builder: Builder,
  specs: string[],
  { layers, task }: Workshop,
): Promise<void> {
  const { arch } = await layers.engine();
  const platform = ["--os=linux", `--cpu=${arch}`, "--libc=glibc", "--force"];
  const quiet = ["--no-audit", "--no-fund", "--loglevel=error"];

  await inScratch(async (folder) => {
    // A dependency from git would be built here, scripts and all, so npm is given no git.
    const args = [
      "install",
      "--ignore-scripts",
      "--git=false",
      "--prefix",
      folder,
      ...platform,
      ...quiet,
    ];
    await execa("npm", [...args, ...specs], { cwd: folder, cancelSignal: task.signal });
    // Whatever this machine's umask, the sandbox's user must be able to run what is copied.
    const archive = pack(folder, { map: (header) => ({ ...header, mode: 0o755, uid: 0, gid: 0 }) });
    await builder.copyIn(Readable.from(archive), FETCHED);
  });
}
