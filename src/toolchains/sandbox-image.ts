// Plans and builds the chain of layers for an environment that names no image of its own.
import { LRUCache } from "lru-cache";
import { isPackageName } from "../config/environment-values.ts";
import { messageOf, PermanentError } from "../errors/errors.ts";
import type { Release } from "./apt.ts";
import { COMPILER } from "./catalogue/compiler.ts";
import { addLayer, type LayerRecipe, type Workshop } from "./layer.ts";
import { chooseRelease, fromPublisher, offerIn, pullOfficial } from "./sources.ts";
import { tagFor } from "./versions.ts";
import type { Wanted } from "./wanted.ts";

export interface SandboxImage {
  /** For `SandboxSpec`. */
  image: string;
  /** Without the runner, and without the packages that the repository named. */
  toolchainImage: string;
  /** The toolchains that got a layer. */
  added: Wanted[];
  unknownPackages: string[];
}

const UPGRADE: LayerRecipe = { title: "Debian 13", upgradeTo: "trixie" };

/** A source that has just failed is passed over while another will do, so that runs do not wait on it. */
const failedLately = new LRUCache<string, true>({ max: 1000, ttl: 30 * 60_000 });

/** Whether the default image will do: a Node project that asks for nothing in particular. */
export function needsNoLayer(wanted: Wanted[], packages: string[]): boolean {
  const isPlain = ({ name, asked }: Wanted): boolean => ["node", "npm"].includes(name) && !asked;
  return packages.length === 0 && wanted.every(isPlain);
}

/** The image that Debian's packages of a release are installed on. */
export async function baseOf(release: Release, workshop: Workshop): Promise<string> {
  const base = await workshop.layers.base(workshop.task.progress);
  return release === "trixie" ? (await addLayer(base, UPGRADE, workshop)).image : base;
}

export async function buildSandboxImage(
  wanted: Wanted[],
  packages: string[],
  workshop: Workshop,
): Promise<SandboxImage> {
  const missing = wanted.filter(({ sources, asked }) => !sources.isBuiltIn?.(asked));
  const official = new Map<Wanted, LayerRecipe>();
  for (const wish of missing) {
    const recipe = await fromOfficialImage(wish, workshop);
    if (recipe) official.set(wish, recipe);
  }

  // What is copied out of an official image names its libraries as bookworm does.
  const isTiedToBookworm = [...official.values()].some((recipe) => recipe.packages);
  const fromDebian = missing.filter((it) => !official.has(it) && !it.sources.published);
  const release = isTiedToBookworm ? "bookworm" : chooseRelease(fromDebian);

  let { image } = await addLayer(await baseOf(release, workshop), COMPILER, workshop);
  const added: Wanted[] = [];
  for (const wish of missing) {
    const next = await addToolchain(image, wish, official.get(wish), release, workshop);
    if (next) added.push(wish);
    image = next ?? image;
  }

  const names = [...new Set(packages)].sort();
  const valid = names.filter(isPackageName);
  const top = valid.length > 0 ? await addLayer(image, packagesRecipe(valid), workshop) : undefined;
  return {
    image: await workshop.layers.finish(top?.image ?? image, workshop.task.progress),
    toolchainImage: image,
    added,
    unknownPackages: names.filter((name) => !valid.includes(name) || top?.notes.includes(name)),
  };
}

async function fromOfficialImage(
  { sources: { title, official }, asked }: Wanted,
  workshop: Workshop,
): Promise<LayerRecipe | undefined> {
  if (!official) return undefined;
  const tag = tagFor(asked, official.usual);
  const image = await pullOfficial(official.image(tag), workshop);
  if (!image) return undefined;

  const copy = { image, paths: official.paths };
  return { title: `${title} from ${image}`, copy, ...official.steps(tag, asked) };
}

/** Takes the first source that works. A package manager that none gives is left to `bootstrap`. */
async function addToolchain(
  parent: string,
  wish: Wanted,
  official: LayerRecipe | undefined,
  release: Release,
  workshop: Workshop,
): Promise<string | undefined> {
  const { title, published, bootstrap } = wish.sources;
  const offer = offerIn(release, wish);
  const choices = [
    official && (async () => official),
    published && (() => fromPublisher(wish, published, workshop)),
    offer && (async () => ({ title: `${title} from Debian`, ...offer.steps })),
  ].filter((it) => it !== undefined);

  let failure: unknown;
  for (const [index, choice] of choices.entries()) {
    const key = JSON.stringify([parent, title, wish.asked, index, workshop.mirrors]);
    const hasFallback = bootstrap !== undefined || index < choices.length - 1;
    if (hasFallback && failedLately.has(key)) continue;
    try {
      return (await addLayer(parent, await choice(), workshop)).image;
    } catch (error) {
      workshop.task.signal.throwIfAborted();
      workshop.task.progress(messageOf(error));
      failedLately.set(key, true);
      failure = error;
    }
  }
  if (bootstrap) return undefined;
  if (failure instanceof PermanentError) throw failure;
  throw new PermanentError(
    `Cannot install ${title}: ${messageOf(failure)}`,
    "Check that this machine reaches its registry, or set `image` to an image that has it.",
  );
}

function packagesRecipe(names: string[]): LayerRecipe {
  return {
    title: `the system packages ${names.join(", ")}`,
    optionalPackages: names,
    advice:
      "Check that this machine reaches Debian's packages (or set `mirrors.debian`), and that they can be installed together. Or set `image` to an image that has them.",
  };
}
