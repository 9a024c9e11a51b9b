import type Docker from "dockerode";
import { allowing } from "./engine.ts";
import { forgetUse, lastUsedAt } from "./last-use.ts";

/** The tags that we make, and their copies that were named for a registry. */
const OUR_TAG = /(?:^|\/)issuedock-(?:agent|tools|layer):[0-9a-f]{12}$/;

export interface KnownImage {
  id: string;
  parentId: string;
  tags: string[];
  /** When it was made or last asked for, whichever is later. */
  wantedAt: number;
  /** A container uses it, or new sandboxes would. */
  isNeeded: boolean;
}

/** Our tags that nothing has wanted since a time, the newest first. What lies under a kept image stays. */
export function unwantedTags(images: KnownImage[], since: number): string[] {
  const parents = new Map(images.map(({ id, parentId }) => [id, parentId]));
  const kept = new Set<string>();
  for (const image of images.filter(({ isNeeded, wantedAt }) => isNeeded || wantedAt > since)) {
    for (let id: string | undefined = image.id; id; id = parents.get(id)) kept.add(id);
  }
  return images
    .filter(({ id }) => !kept.has(id))
    .flatMap(({ tags }) => tags.filter((tag) => OUR_TAG.test(tag)));
}

/** Removes our own old images that no container uses, except `current`. Gives their tags. */
export async function pruneImages(
  docker: Docker,
  olderThanMs: number,
  current: string[],
): Promise<string[]> {
  const [images, containers] = await Promise.all([
    docker.listImages({ all: true }),
    docker.listContainers({ all: true }),
  ]);
  const used = new Set(containers.map(({ ImageID }) => ImageID));
  const known = await Promise.all(
    images.map(async ({ Id, ParentId, Created, RepoTags }) => {
      const tags = RepoTags ?? [];
      const uses = await Promise.all(tags.filter((it) => OUR_TAG.test(it)).map(lastUsedAt));
      // Podman puts a registry before each tag, and no "sha256:" before a parent's id.
      const isNeeded =
        used.has(Id) || tags.some((tag) => current.includes(tag.replace(/^.*\//, "")));
      const wantedAt = Math.max(Created * 1000, ...uses);
      return {
        id: Id,
        parentId: ParentId.replace(/^(?=[0-9a-f]+$)/, "sha256:"),
        tags,
        wantedAt,
        isNeeded,
      };
    }),
  );

  const removed: string[] = [];
  for (const tag of unwantedTags(known, Date.now() - olderThanMs)) {
    // Never forced, so the engine refuses one that came into use meanwhile.
    if (!(await allowing([404, 409], docker.getImage(tag).remove()))) continue;
    await forgetUse(tag);
    removed.push(tag);
  }
  return removed;
}
