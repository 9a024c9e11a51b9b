import { createReadStream } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { PermanentError } from "../errors/errors.ts";
import { tail } from "../text/text.ts";
import { inScratch } from "./tools.ts";

export const DEBIAN_BASE = "issuedock-base:bookworm";

const PACKAGES = "git,ca-certificates,curl,ripgrep,libstdc++6,libatomic1,procps,make";

/** Assembles a root file system from Debian's packages, for where no registry can be reached. */
export function withDebianRoot(
  mirror: string | undefined,
  use: (archive: NodeJS.ReadableStream) => Promise<void>,
): Promise<void> {
  return inScratch(async (folder) => {
    const archive = join(folder, "root.tar");
    const args = ["--variant=minbase", `--include=${PACKAGES}`, "bookworm", archive];
    if (mirror) args.push(mirror);
    const { failed, message } = await execa("mmdebstrap", args, { reject: false });

    if (failed) {
      throw new PermanentError(
        `No base image could be pulled, and mmdebstrap could not build one: ${tail(message ?? "", 1000)}`,
        "Give the engine access to an image registry, or install `mmdebstrap`.",
      );
    }
    await use(createReadStream(archive));
  });
}
