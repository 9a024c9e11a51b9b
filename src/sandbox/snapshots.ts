import type Docker from "dockerode";
import { INSTANCE_LABEL } from "./container.ts";
import { allowing } from "./engine.ts";
import type { SnapshotId, Snapshots } from "./runtime.ts";

const IMAGE = "issuedock-snapshot";
const REPO_LABEL = "issuedock.repo";

/** The one before the newest may still serve a run that began on an older base. */
const KEPT_PER_REPO = 2;

/** Images of sandboxes that have been set up. Each instance sees only its own. */
export class DockerSnapshots implements Snapshots {
  readonly #docker: Docker;
  readonly #instance: string;

  constructor(docker: Docker, instance: string) {
    this.#docker = docker;
    this.#instance = instance;
  }

  async find({ key }: SnapshotId): Promise<string | undefined> {
    const image = `${IMAGE}:${this.#instance}-${key}`;
    return (await allowing([404], this.#docker.getImage(image).inspect())) && image;
  }

  async save(sandbox: string, { repo, key }: SnapshotId): Promise<void> {
    const options = {
      repo: IMAGE,
      tag: `${this.#instance}-${key}`,
      pause: false,
      changes: `LABEL ${REPO_LABEL}=${repo}`,
    };
    await this.#docker.getContainer(sandbox).commit(options);
    await this.#remove((await this.#list(repo)).slice(KEPT_PER_REPO));
  }

  async prune(olderThanMs: number): Promise<void> {
    const all = await this.#list();
    await this.#remove(all.filter(({ Created }) => Date.now() - Created * 1000 >= olderThanMs));
  }

  /** Newest first. */
  async #list(repo?: string): Promise<Docker.ImageInfo[]> {
    // Podman finds no image by a label's name alone, so that part is done here.
    const filters = { label: [`${INSTANCE_LABEL}=${this.#instance}`] };
    return (await this.#docker.listImages({ filters }))
      .filter(({ Labels }) => Labels[REPO_LABEL] && (!repo || Labels[REPO_LABEL] === repo))
      .sort((a, b) => b.Created - a.Created);
  }

  /** Never forced, so the engine refuses one that a sandbox uses. */
  async #remove(images: Docker.ImageInfo[]): Promise<void> {
    for (const { Id } of images) await allowing([404, 409], this.#docker.getImage(Id).remove());
  }
}
