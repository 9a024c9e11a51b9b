import { mkdir } from "node:fs/promises";
import { join, posix } from "node:path";
import { Readable } from "node:stream";
import type Docker from "dockerode";
import { pack } from "tar-fs";
import { INSTANCE_LABEL, OWNER_LABEL, USER } from "./container.ts";
import { allowing, removeContainer } from "./engine.ts";
import type { FolderCopy, SnapshotId, Snapshots } from "./runtime.ts";
import { inScratch } from "./tools.ts";

const IMAGE = "issuedock-snapshot";
const REPO_LABEL = "issuedock.repo";
const KIND_LABEL = "issuedock.kind";
const INSTALL = "install";
const SANDBOX = "/sandbox";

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

  async save(sandbox: string, id: SnapshotId): Promise<void> {
    const { repo, key, kind = INSTALL } = id;
    const options = {
      repo: IMAGE,
      tag: `${this.#instance}-${key}`,
      pause: false,
      changes: `LABEL ${REPO_LABEL}=${repo} ${KIND_LABEL}=${kind}`,
    };
    await this.#docker.getContainer(sandbox).commit(options);
    const alike = (await this.#list(repo)).filter(
      ({ Labels }) => (Labels[KIND_LABEL] ?? INSTALL) === kind,
    );
    await this.#remove(alike.slice(KEPT_PER_REPO));
  }

  /** They are copied into a container that is never started. */
  async saveFolders({ sandbox, paths, onto }: FolderCopy, id: SnapshotId): Promise<void> {
    const source = this.#docker.getContainer(sandbox);
    const owner = (await source.inspect()).Config.Labels[OWNER_LABEL] ?? "";
    const name = `${sandbox}-copy`;
    const target = await this.#docker.createContainer({
      name,
      Image: onto,
      Labels: { [INSTANCE_LABEL]: this.#instance, [OWNER_LABEL]: owner },
      HostConfig: { NetworkMode: "none" },
    });
    try {
      await makeFolders(
        target,
        paths.map((it) => posix.dirname(it)),
      );
      for (const path of paths.map((it) => posix.join(SANDBOX, it))) {
        await target.putArchive(await source.getArchive({ path }), { path: posix.dirname(path) });
      }
      await this.save(name, id);
    } finally {
      await removeContainer(target);
    }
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

/** The engine would make them for root. */
function makeFolders(container: Docker.Container, folders: string[]): Promise<void> {
  const [uid = 0, gid = 0] = USER.split(":").map(Number);
  return inScratch(async (scratch) => {
    for (const folder of folders) await mkdir(join(scratch, folder), { recursive: true });
    const archive = pack(scratch, { map: (header) => ({ ...header, mode: 0o755, uid, gid }) });
    await container.putArchive(Readable.from(archive), { path: SANDBOX });
  });
}
