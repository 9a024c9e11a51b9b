// The short hashes that images are tagged with.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

export function hashFolder(folder: string): string {
  return hash(
    ...readdirSync(folder)
      .sort()
      .flatMap((name) => [name, readFileSync(join(folder, name))]),
  );
}

export function hash(...parts: (string | Buffer)[]): string {
  return parts
    .reduce((sum, part) => sum.update(part).update("\0"), createHash("sha256"))
    .digest("hex")
    .slice(0, 12);
}
