// A container's labels cannot be changed, so the owner of a claimed sandbox is kept in a file in it.
// The file is root's, which a sandbox never is.
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import type Docker from "dockerode";
import { pack } from "tar-fs";
import { allowing } from "./engine.ts";
import { inScratch } from "./tools.ts";

const FOLDER = "/opt/issuedock";
const TAR_HEADER_BYTES = 512;

/** The id is in the name, so that a file that came with a snapshot claims nothing. */
function fileName(containerId: string): string {
  return `owner-${containerId}`;
}

export function writeClaim(container: Docker.Container, owner: string): Promise<void> {
  return inScratch(async (folder) => {
    const name = fileName(container.id);
    await writeFile(join(folder, name), owner);
    const archive = pack(folder, {
      entries: [name],
      map: (header) => ({ ...header, mode: 0o444, uid: 0, gid: 0 }),
    });
    await container.putArchive(Readable.from(archive), { path: FOLDER });
  });
}

export async function readClaim(container: Docker.Container): Promise<string | undefined> {
  const path = `${FOLDER}/${fileName(container.id)}`;
  const archive = await allowing([404, 409], container.getArchive({ path }));
  // The one file's text follows its header, and zeros fill the rest.
  return archive && (await buffer(archive)).subarray(TAR_HEADER_BYTES).toString().split("\0")[0];
}
