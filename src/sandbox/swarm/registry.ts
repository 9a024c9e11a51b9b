import type Docker from "dockerode";
import type { SwarmConfig } from "../../config/runtime.ts";
import { messageOf, PermanentError } from "../../errors/errors.ts";
import { loginFor } from "../engine/registry-login.ts";
import { allowing, follow } from "../engine.ts";
import { type Images, notBuilt } from "../images.ts";
import type { Progress } from "../runtime.ts";

const ADVICE = "Check `swarm.registry` and `swarm.registry_login`, and that the registry is up.";

/** Gets the images that are built on this node to the others, through the user's registry. */
export class Registry {
  readonly #docker: Docker;
  readonly #images: Images;
  readonly #prefix: string | undefined;
  readonly #pushes = new Map<string, Promise<string>>();
  readonly #configured: SwarmConfig["registry_login"];

  constructor(docker: Docker, images: Images, { registry, registry_login }: SwarmConfig) {
    this.#docker = docker;
    this.#images = images;
    this.#prefix = registry;
    this.#configured = registry_login;
  }

  /** Swarm hands this to the node that pulls. The engine wants one even when it is empty. */
  async login(): Promise<Docker.AuthConfig> {
    const given = { ...this.#configured, serveraddress: this.#prefix?.split("/")[0] };
    if (this.#configured || !this.#prefix) return given;
    // A registry that wants no login must not need a credential helper that works.
    return (await loginFor(`${this.#prefix}/`).catch(() => undefined)) ?? given;
  }

  async ensure(from: string | undefined, progress: Progress): Promise<string> {
    return this.publish(await this.#images.ensure(from, progress), progress);
  }

  /**
   * Names the image by its digest, or with no registry by its id. A node that has it then asks no
   * one, and none looks for our bare tag in a public registry.
   */
  async publish(tag: string, progress: Progress): Promise<string> {
    if (!this.#prefix) return (await this.#docker.getImage(tag).inspect()).Id;

    const push = this.#pushes.get(tag) ?? this.#push(tag, progress);
    this.#pushes.set(tag, push);
    return push.catch((error) => {
      this.#pushes.delete(tag);
      throw new PermanentError(`Cannot push to ${this.#prefix}: ${messageOf(error)}`, ADVICE);
    });
  }

  /** An older run's image may have been pruned from this node. */
  async fetch(image: string): Promise<void> {
    if (!this.#prefix || (await allowing([404], this.#docker.getImage(image).inspect()))) return;
    await this.#follow(await this.#docker.pull(image, { authconfig: await this.login() }));
  }

  async problem(from: string | undefined): Promise<string | undefined> {
    const nodes = (await this.#docker.listNodes()).length;
    if (!this.#prefix && nodes > 1) {
      return `The swarm has ${nodes} nodes, but the sandbox image is built only on this one. Set \`swarm.registry\` to a registry that every node can pull from.`;
    }
    const tag = await this.#images.find(from);
    if (!tag) return notBuilt(from);
    if (!this.#prefix) return undefined;

    const remote = `${this.#prefix}/${tag}`;
    try {
      await this.#docker.getImage(remote).distribution({ authconfig: await this.login() });
      return undefined;
    } catch (error) {
      return /manifest unknown|not found/i.test(messageOf(error))
        ? `The registry lacks ${remote}. Start \`issuedock serve\`, which pushes it.`
        : `Cannot look up ${remote}: ${messageOf(error).trim()}. ${ADVICE}`;
    }
  }

  async #push(tag: string, progress: Progress): Promise<string> {
    const [name, version] = tag.split(":");
    const repo = `${this.#prefix}/${name}`;
    progress(`Pushing ${repo}:${version}`);

    await this.#docker.getImage(tag).tag({ repo, tag: version });
    const image = this.#docker.getImage(`${repo}:${version}`);
    await this.#follow(await image.push({ authconfig: await this.login() }));

    const { RepoDigests } = await image.inspect();
    return RepoDigests.findLast((it) => it.startsWith(`${repo}@`)) ?? `${repo}:${version}`;
  }

  async #follow(stream: NodeJS.ReadableStream): Promise<void> {
    const { failure } = await follow(this.#docker, stream);
    if (failure) throw new Error(failure);
  }
}
