// Finds where a toolchain can be had: an official image, its makers' package, or Debian.
import { execa } from "execa";
import semver from "semver";
import { messageOf } from "../errors/errors.ts";
import { inScratch } from "../sandbox/tools.ts";
import { tail } from "../text/text.ts";
import type { Release } from "./apt.ts";
import type { DebianOffer, Published, Sources } from "./catalogue/entry.ts";
import { withDeadline } from "./deadline.ts";
import { type LayerRecipe, type Workshop, withClient } from "./layer.ts";
import { HOUR_MS, remember, WEEK_MS } from "./remember.ts";
import { chooseVersion, rangeOf } from "./versions.ts";

const MAX_PULL_MINUTES = 30;
const RETRY_PULL_MS = 6 * HOUR_MS;

export interface Wish {
  sources: Pick<Sources, "title" | "debian">;
  asked: string | undefined;
}

/** Gives the image's name on this engine, or undefined if it cannot be had. */
export async function pullOfficial(name: string, workshop: Workshop): Promise<string | undefined> {
  const { layers, mirrors, task } = workshop;
  const image = mirrors.images ? `${mirrors.images}/${name}` : name;
  if (await layers.idOf(image)) return image;
  // An engine that was set up with no network is taken to have no registry either.
  if (!mirrors.images && !(await layers.engine()).hasNetwork) return undefined;

  await remember(["pull", image], task, (shared) =>
    withDeadline(shared, MAX_PULL_MINUTES, (it) => layers.pull(image, it)).then(
      () => ({ values: [], keepMs: 0 }),
      (error) => {
        shared.signal.throwIfAborted();
        shared.progress(`Cannot pull ${image}: ${messageOf(error).trim()}`);
        return { values: [], keepMs: RETRY_PULL_MS };
      },
    ),
  );
  return (await layers.idOf(image)) && image;
}

export async function fromPublisher(
  { sources: { title }, asked }: Wish,
  published: Published,
  workshop: Workshop,
): Promise<LayerRecipe> {
  const { arch } = await workshop.layers.engine();
  const listing = published.versions(arch, asked);
  const list = (question: unknown[]): Promise<string[]> =>
    remember(["versions", listing, ...question], workshop.task, async (task) => {
      task.progress(`Looking up the versions of ${title}`);
      const text = await (typeof listing === "string"
        ? npmVersions(listing, task.signal)
        : withClient(listing.client, listing, { ...workshop, task }, async (output) => output));
      return {
        values: text.match(/(?<![\w.-])\d+\.\d+\.\d+(-[a-z][\w.-]*)?(?![\w.-])/g) ?? [],
        keepMs: WEEK_MS,
      };
    });

  let available = await list([]);
  // The version may have come out since the list was fetched.
  if (!semver.maxSatisfying(available, rangeOf(asked))) available = await list([asked]);

  const version = chooseVersion(available, asked, published.preferred);
  if (!version) throw new Error("Its registry lists no version.");
  return { title: `${title} ${version}`, ...published.steps(version, arch) };
}

function npmVersions(name: string, cancelSignal: AbortSignal): Promise<string> {
  // In an empty folder, so that no project's .npmrc applies.
  return inScratch(async (cwd) => {
    const args = ["view", "--json", "--loglevel=error", name, "versions"];
    const result = await execa("npm", args, { cwd, cancelSignal, reject: false });
    if (result.failed) throw new Error(tail(result.stderr || result.shortMessage || "", 600));
    return result.stdout;
  });
}

/** The release that has the most of what is asked for. Bookworm needs no upgrade, and wins a tie. */
export function chooseRelease(wishes: Wish[]): Release {
  const score = (release: Release): number =>
    wishes.reduce((sum, wish) => sum + fitOf(offerIn(release, wish), wish.asked), 0);
  return score("trixie") > score("bookworm") ? "trixie" : "bookworm";
}

export function offerIn(release: Release, { sources, asked }: Wish): DebianOffer | undefined {
  const offers = (sources.debian ?? []).filter((it) => it.release === release);
  const best = Math.max(...offers.map((it) => fitOf(it, asked)));
  const fitting = offers.filter((it) => fitOf(it, asked) === best);
  return best >= 1 ? fitting[0] : fitting.at(-1);
}

/** Best is what was asked for, then any newer version, and then the newest of the older ones. */
function fitOf(offer: DebianOffer | undefined, asked: string | undefined): number {
  if (!offer) return 0;
  if (semver.intersects(offer.series, rangeOf(asked))) return 3;

  const offered = new semver.SemVer(semver.coerce(offer.series) ?? "0.0.0");
  if (semver.gtr(offered, rangeOf(asked))) return 1;
  return offered.major / 1e3 + offered.minor / 1e6;
}
