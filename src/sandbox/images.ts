import { readFileSync } from "node:fs";
import { cp, link, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Readable } from "node:stream";
import type Docker from "dockerode";
import { pack } from "tar-fs";
import { packageFile } from "../config/package-files.ts";
import type { Config } from "../config/schema.ts";
import { messageOf, PermanentError } from "../errors/errors.ts";
import type { Cli } from "../protocol/agents.ts";
import { tail } from "../text/text.ts";
import { removeAbandonedBuilders } from "./builder.ts";
import { DEBIAN_BASE, withDebianRoot } from "./debian-base.ts";
import { proxyArguments } from "./engine/build-proxy.ts";
import { type EngineFacts, factsOf } from "./engine/facts.ts";
import { allowing, follow, pullImage } from "./engine.ts";
import { hash, hashFolder } from "./hash.ts";
import { pruneImages } from "./prune.ts";
import type { Progress } from "./runtime.ts";
import { fetchTool, inScratch, installSteps, pinnedTools } from "./tools.ts";

const DEFAULT_BASE = "node:24-bookworm-slim";

/** The folders of the top layer, by their name under /opt/issuedock. */
const TOP_LAYER = { bin: packageFile("agent-image/bin"), runner: packageFile("dist/image") };

export function notBuilt(from: string | undefined): string {
  const command = `issuedock image build${from ? ` --from ${from}` : ""}`;
  return `The sandbox image is missing or stale. Run \`${command}\`; \`serve\` also builds it.`;
}

interface Recipe {
  tools: Record<string, string>;
  toolsTag: string;
  tag: string;
}

/** Builds sandbox images. A tag is a hash of what went in, so a stale image is a missing one. */
export class Images {
  readonly #docker: Docker;
  readonly #mirrors: Config["mirrors"];
  readonly #building = new Map<string, Promise<string>>();
  /** The tags that each base last needed. */
  readonly #current = new Map<string | undefined, string[]>();
  #clis: Cli[] = [];
  #topLayerHash: string | undefined;

  constructor(docker: Docker, mirrors: Config["mirrors"] = {}) {
    this.#docker = docker;
    this.#mirrors = mirrors;
  }

  useClis(clis: Cli[]): void {
    this.#clis = [...new Set([...this.#clis, ...clis])];
  }

  engine(): Promise<EngineFacts> {
    return factsOf(this.#docker);
  }

  async ensure(from: string | undefined, progress: Progress): Promise<string> {
    return this.addRunner(await this.ensureTools(from, progress), progress);
  }

  /** The image without its runner. */
  ensureTools(from: string | undefined, progress: Progress): Promise<string> {
    return this.#once(`tools ${this.#clis} on ${from}`, () => this.#ensureTools(from, progress));
  }

  addRunner(below: string, progress: Progress): Promise<string> {
    const tag = this.#topTag(below);
    return this.#once(tag, async () => {
      if (await this.idOf(tag)) return tag;

      await this.#build(
        tag,
        dockerfile("runner.Dockerfile"),
        { TOOLS: below },
        progress,
        async (context) => {
          for (const [name, folder] of Object.entries(TOP_LAYER)) {
            await cp(folder, join(context, "issuedock", name), { recursive: true });
          }
        },
      );
      return tag;
    });
  }

  inspect(image: string): Promise<Docker.ImageInspectInfo | undefined> {
    return allowing([404], this.#docker.getImage(image).inspect());
  }

  async idOf(image: string): Promise<string | undefined> {
    return (await this.inspect(image))?.Id;
  }

  /** Until an image has been asked for, any might be the current one, and none is removed. */
  async prune(olderThanMs: number): Promise<string[]> {
    await Promise.allSettled(this.#building.values());
    await removeAbandonedBuilders(this.#docker);
    const current = [...this.#current.values()].flat();
    return current.length > 0 ? pruneImages(this.#docker, olderThanMs, current) : [];
  }

  /** The tag that `ensure` would give, if that image is there. */
  async find(from: string | undefined): Promise<string | undefined> {
    const baseId = from
      ? await this.idOf(from)
      : ((await this.idOf(DEBIAN_BASE)) ?? (await this.idOf(DEFAULT_BASE)));
    const tag = baseId && (await this.recipe(baseId)).tag;
    return tag && (await this.idOf(tag)) ? tag : undefined;
  }

  /** What goes on top of a base image, and the tags of the two images that come of it. */
  async recipe(baseId: string): Promise<Recipe> {
    const tools = await this.#tools();

    const toolsTag = `issuedock-tools:${hash(baseId, JSON.stringify(tools), toolsDockerfile(tools))}`;
    return { tools, toolsTag, tag: this.#topTag(toolsTag) };
  }

  async #tools(): Promise<Recipe["tools"]> {
    return pinnedTools({ platform: "linux", arch: (await this.engine()).arch }, this.#clis);
  }

  #topTag(below: string): string {
    this.#topLayerHash ??= hash(
      dockerfile("runner.Dockerfile"),
      ...Object.values(TOP_LAYER).map(hashFolder),
    );
    return `issuedock-agent:${hash(below, this.#topLayerHash)}`;
  }

  /** Runs that start together share one build. */
  #once(key: string, build: () => Promise<string>): Promise<string> {
    const building = this.#building.get(key) ?? build().finally(() => this.#building.delete(key));
    this.#building.set(key, building);
    return building;
  }

  async #ensureTools(from: string | undefined, progress: Progress): Promise<string> {
    const base = from ?? (await this.#defaultBase(progress));
    const baseId = (await this.idOf(base)) ?? (await this.#pull(base, progress));
    const { tools, toolsTag, tag } = await this.recipe(baseId);
    this.#current.set(from, [tag, toolsTag]);
    if (await this.idOf(toolsTag)) return toolsTag;

    await this.#build(
      toolsTag,
      toolsDockerfile(tools),
      { BASE: base },
      progress,
      async (context) => {
        await Promise.all(
          Object.entries(tools).map(async ([name, spec]) =>
            link(await fetchTool(spec, progress), join(context, `${name}.tgz`)),
          ),
        );
      },
    );
    return toolsTag;
  }

  async #defaultBase(progress: Progress): Promise<string> {
    if (await this.idOf(DEBIAN_BASE)) return DEBIAN_BASE;

    if ((await this.engine()).hasNetwork) {
      try {
        if (!(await this.idOf(DEFAULT_BASE))) await this.#pullDefaultBase(progress);
        return DEFAULT_BASE;
      } catch (error) {
        progress(messageOf(error));
      }
    }
    progress("Building a base image from Debian's packages. This takes a minute, once.");
    const tools = await this.#tools();
    // The next image needs them. One that fails is fetched again then, and reported.
    const fetching = Promise.allSettled(Object.values(tools).map((it) => fetchTool(it, progress)));
    const [repo, tag] = DEBIAN_BASE.split(":");
    await withDebianRoot(this.#mirrors.debian, async (root) =>
      this.#follow(await this.#docker.importImage(root, { repo, tag }), progress),
    ).finally(() => fetching);
    return DEBIAN_BASE;
  }

  async #pullDefaultBase(progress: Progress): Promise<void> {
    const { images } = this.#mirrors;
    const id = await this.#pull(images ? `${images}/${DEFAULT_BASE}` : DEFAULT_BASE, progress);
    const [repo = "", tag] = DEFAULT_BASE.split(":");
    await this.#docker.getImage(id).tag({ repo, tag });
  }

  async #pull(image: string, progress: Progress): Promise<string> {
    progress(`Pulling ${image}`);
    try {
      await pullImage(this.#docker, image);
    } catch (error) {
      throw new PermanentError(
        `Cannot pull ${image}: ${messageOf(error)}`,
        "Check the name. For a private image, run `docker login` as the user that runs issuedock.",
      );
    }
    return (await this.#docker.getImage(image).inspect()).Id;
  }

  #build(
    tag: string,
    steps: string,
    buildargs: Record<string, string>,
    progress: Progress,
    gather: (context: string) => Promise<void>,
  ): Promise<void> {
    return inScratch(async (context) => {
      await gather(context);
      await writeFile(join(context, "Dockerfile"), steps);

      progress(`Building ${tag}`);
      const { hasNetwork } = await this.engine();
      // Whatever this machine's umask, the sandbox's user must be able to run what is copied.
      const archive = pack(context, {
        map: (header) => ({ ...header, mode: 0o755, uid: 0, gid: 0 }),
      });
      const options = {
        t: tag,
        buildargs: { ...proxyArguments(), ...buildargs },
        networkmode: hasNetwork ? "default" : "none",
        forcerm: true,
      };
      await this.#follow(await this.#docker.buildImage(Readable.from(archive), options), progress);
    });
  }

  async #follow(stream: NodeJS.ReadableStream, progress: Progress): Promise<void> {
    const { output, failure } = await follow(this.#docker, stream, progress);
    if (!failure) return;
    throw new PermanentError(
      `${tail(output, 600)}${tail(failure, 200)}`,
      "Check `image`: it needs glibc, and bash and git or a way to install them. Behind a proxy, set HTTPS_PROXY and HTTP_PROXY.",
    );
  }
}

function dockerfile(name: string): string {
  return readFileSync(packageFile(`agent-image/${name}`), "utf8");
}

function toolsDockerfile(tools: Recipe["tools"]): string {
  return dockerfile("Dockerfile").replace(/^# TOOLS.*/m, installSteps(Object.keys(tools)));
}
