import type Docker from "dockerode";
import { type Builder, inBuilder } from "./builder.ts";
import { RUNNER, USER } from "./container.ts";
import { pullImage } from "./engine.ts";
import { hash } from "./hash.ts";
import type { Images } from "./images.ts";
import { markUsed } from "./last-use.ts";
import type { Progress } from "./runtime.ts";
import { SharedWork, type Task } from "./shared-work.ts";

const REPOSITORY = "issuedock-layer";
const NOTES_LABEL = "issuedock.notes";

export interface Layer {
  image: string;
  /** What its build had to say. The image keeps it. */
  notes: string[];
}

export interface LayerSpec {
  /** All that decides its content, besides the image below it. */
  key: string;
  /** For every container of the image. `$PATH` is that of the image below. */
  variables?: Record<string, string>;
  /** Gives the layer's notes. */
  build(builder: Builder, task: Task): Promise<string[]>;
}

/** Turns an image that was built on this engine into a name that a sandbox can be started from. */
type Publish = (tag: string, progress: Progress) => Promise<string>;

/** Images that add one thing to another. A tag is a hash of the chain, so repositories share them. */
export class Layers {
  readonly #docker: Docker;
  readonly #images: Images;
  readonly #publish: Publish;
  readonly #building = new SharedWork<Layer>();
  readonly #pulling = new SharedWork<void>();

  constructor(docker: Docker, images: Images, publish: Publish = async (tag) => tag) {
    this.#docker = docker;
    this.#images = images;
    this.#publish = publish;
  }

  engine(): ReturnType<Images["engine"]> {
    return this.#images.engine();
  }

  /** The default sandbox image without its runner, so that an upgrade rebuilds no layer. */
  base(progress: Progress): Promise<string> {
    return this.#images.ensureTools(undefined, progress);
  }

  /** Puts the runner on top. Gives an image for `SandboxSpec`. */
  async finish(image: string, progress: Progress): Promise<string> {
    const tag = await this.#images.addRunner(image, progress);
    await markUsed(tag);
    return this.#publish(tag, progress);
  }

  async add(parent: string, spec: LayerSpec, task: Task): Promise<Layer> {
    const tag = hash(parent, spec.key, JSON.stringify(spec.variables ?? {}));
    await markUsed(`${REPOSITORY}:${tag}`);
    return this.#building.join(
      tag,
      task,
      async (shared) => (await this.#find(tag)) ?? this.#build(parent, tag, spec, shared),
    );
  }

  inBuilder<T>(image: string, { signal }: Task, work: (it: Builder) => Promise<T>): Promise<T> {
    return inBuilder(this.#docker, image, signal, work);
  }

  idOf(image: string): Promise<string | undefined> {
    return this.#images.idOf(image);
  }

  pull(image: string, task: Task): Promise<void> {
    return this.#pulling.join(image, task, async ({ progress, signal }) => {
      progress(`Pulling ${image}`);
      await pullImage(this.#docker, image, signal);
    });
  }

  async #find(tag: string): Promise<Layer | undefined> {
    const image = `${REPOSITORY}:${tag}`;
    const found = await this.#images.inspect(image);
    const notes = decodeURIComponent(found?.Config.Labels?.[NOTES_LABEL] ?? "");
    return found && { image, notes: notes.split("\n").filter(Boolean) };
  }

  #build(parent: string, tag: string, spec: LayerSpec, task: Task): Promise<Layer> {
    return inBuilder(this.#docker, parent, task.signal, async (builder, container) => {
      const notes = await spec.build(builder, task);
      const path = (await builder.run('printf %s "$PATH"')).output;
      const changes = [
        `USER ${USER}`,
        `CMD ${JSON.stringify(RUNNER)}`,
        `LABEL ${NOTES_LABEL}="${encodeURIComponent(notes.join("\n"))}"`,
        ...Object.entries(spec.variables ?? {}).map(
          ([name, value]) => `ENV ${name}=${JSON.stringify(value.replace("$PATH", path))}`,
        ),
      ].join("\n");

      // Another process may have been quicker, and may already be building on its image.
      const other = await this.#find(tag);
      if (!other) await container.commit({ repo: REPOSITORY, tag, changes, pause: false });
      return other ?? { image: `${REPOSITORY}:${tag}`, notes };
    });
  }
}
