// A local npm registry, and a project that depends on its packages.
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { execa } from "execa";

export const PACKAGES = 320;
const FILES_PER_PACKAGE = 30;

export interface Registry {
  url: string;
  /** The files of a project with this many dependencies. The registry has one more than PACKAGES. */
  project(count?: number): Record<string, string>;
}

export async function withRegistry<T>(use: (registry: Registry) => Promise<T>): Promise<T> {
  const archives = await makePackages();
  const server = createServer((request, response) =>
    // As a real registry does, it lets a client keep an archive.
    response
      .setHeader("cache-control", "public, immutable, max-age=31557600")
      .end(archives.get(request.url?.slice(1) ?? "")),
  );
  // Loopback too, but not in a sandbox's NO_PROXY.
  await once(server.listen(0, "127.0.0.2"), "listening");
  const url = `http://127.0.0.2:${(server.address() as AddressInfo).port}`;

  const project = (count = PACKAGES): Record<string, string> => {
    const used = [...archives].slice(0, count);
    const manifest = { dependencies: Object.fromEntries(used.map(([name]) => [name, "1.0.0"])) };
    const locked = used.map(([name, archive]) => {
      const integrity = `sha512-${createHash("sha512").update(archive).digest("base64")}`;
      return [`node_modules/${name}`, { version: "1.0.0", resolved: `${url}/${name}`, integrity }];
    });
    return {
      ".npmrc": "audit=false\nupdate-notifier=false\n",
      ".gitignore": "node_modules\n",
      "package.json": JSON.stringify(manifest),
      "package-lock.json": JSON.stringify({
        lockfileVersion: 3,
        packages: { "": manifest, ...Object.fromEntries(locked) },
      }),
    };
  };

  try {
    return await use({ url, project });
  } finally {
    server.close().closeAllConnections();
  }
}

async function makePackages(): Promise<Map<string, Uint8Array>> {
  const dir = mkdtempSync(join(tmpdir(), "issuedock-bench-"));
  const archives = new Map<string, Uint8Array>();
  mkdirSync(join(dir, "package"));

  for (let file = 0; file < FILES_PER_PACKAGE; file++) {
    writeFileSync(join(dir, `package/${file}.js`), `// ${randomBytes(3000).toString("hex")}\n`);
  }
  for (let n = 0; n <= PACKAGES; n++) {
    writeFileSync(
      join(dir, "package/package.json"),
      JSON.stringify({ name: `part-${n}`, version: "1.0.0" }),
    );
    archives.set(
      `part-${n}`,
      (
        await execa("tar", ["-cz", "package"], {
          cwd: dir,
          encoding: "buffer",
          stripFinalNewline: false,
        })
      ).stdout,
    );
  }
  rmSync(dir, { recursive: true });
  return archives;
}
