import { posix } from "node:path";
import type { Mirror } from "../git/mirror.ts";

const LINK_MODE = "120000";

/** A longer chain of symbolic links is taken for a loop. */
const MAX_LINKS = 8;

/** The files of a commit as a checkout would show them, through its symbolic links. */
export interface CommitFiles {
  /** Every path, and those that are seen through each link to a folder that `links` matches. */
  paths(links: RegExp): Promise<string[]>;
  /** The file that a path leads to. Nothing outside the repository is ever reached. */
  resolve(path: string): Promise<{ path: string; blob: string } | undefined>;
  read(path: string): Promise<Buffer>;
}

export async function filesAt(
  mirror: Pick<Mirror, "read" | "readFile">,
  commit: string,
): Promise<CommitFiles> {
  const entries = new Map<string, { isLink: boolean; blob: string }>();
  for (const line of (await mirror.read([commit], "ls-tree", "-r", "-z", commit)).split("\0")) {
    const [, mode, blob = "", path] = /^(\d+) blob (\w+)\t(.+)$/s.exec(line) ?? [];
    if (path) entries.set(path, { isLink: mode === LINK_MODE, blob });
  }

  const read = async (path: string): Promise<Buffer> =>
    (await mirror.readFile(commit, path)) ?? Buffer.alloc(0);

  const follow = async (path: string, links = 0): Promise<string | undefined> => {
    const parts = path.split("/");
    const at = parts.findIndex((_, n) => entries.get(parts.slice(0, n + 1).join("/"))?.isLink);
    if (at < 0) return path;

    const target = String(await read(parts.slice(0, at + 1).join("/")));
    if (links === MAX_LINKS || posix.isAbsolute(target)) return undefined;
    return follow(posix.join(...parts.with(at, target)).replace(/\/$/, ""), links + 1);
  };

  return {
    read,
    async resolve(given) {
      const path = await follow(given);
      const blob = path && entries.get(path)?.blob;
      return path && blob ? { path, blob } : undefined;
    },
    async paths(links) {
      const own = [...entries.keys()];
      const seen = await Promise.all(
        own
          .filter((path) => entries.get(path)?.isLink && links.test(path))
          .map(async (link) => {
            const folder = await follow(link);
            const inside = folder ? own.filter((path) => path.startsWith(`${folder}/`)) : [];
            return inside.map((path) => link + path.slice(folder?.length));
          }),
      );
      return [...own, ...seen.flat()];
    },
  };
}
