// In a file of its own, because npm's settings are read once.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, test, vi } from "vitest";
import { defaultBaseImage, openWorkbench } from "../support/built-sandbox.ts";
import { folderWith } from "../support/folder.ts";
import { localServer } from "../support/local-server.ts";

/** An npm registry that wants a token, and has a pnpm of our own making. */
async function privateRegistry() {
  const manifest = { name: "pnpm", version: "9.1.0", bin: { pnpm: "pnpm.js" } };
  const folder = folderWith({
    "package/package.json": JSON.stringify(manifest),
    "package/pnpm.js": '#!/usr/bin/env node\nconsole.log("the company\'s pnpm");',
  });
  await execa("tar", ["-czf", "pnpm.tgz", "package"], { cwd: folder });

  const registry = await localServer(({ url, headers }, response) => {
    const versions = { "9.1.0": { ...manifest, dist: { tarball: `${registry.url}/pnpm.tgz` } } };
    if (headers.authorization !== "Bearer token") response.writeHead(401).end();
    else if (url === "/pnpm.tgz") response.end(readFileSync(join(folder, "pnpm.tgz")));
    else response.end(JSON.stringify({ name: "pnpm", "dist-tags": {}, versions }));
  }, "127.0.0.2");
  return registry;
}

test.skipIf(process.env.ISSUEDOCK_TEST_RUNTIME === "process")(
  "an image of one's own gets no language, and its package manager comes with the project's login",
  async () => {
    const { build, start, runtime } = await openWorkbench();
    const image = await runtime.ensureImage(undefined, () => {});
    const registry = await privateRegistry();
    vi.stubEnv("npm_config_registry", registry.url);

    const built = await build({
      image: { name: await defaultBaseImage(), source: { kind: "config" } },
      toolchains: ["node@18", "pnpm@9", "go"],
      packages: ["sl"],
    });
    expect(built).toMatchObject({ image, registries: { hosts: [registry.address] } });
    expect(built.deviations).toEqual([
      "Go is asked for in ci.yml, but the sandbox has none.",
      `Node.js 18 is asked for in ci.yml, but the sandbox has ${built.versions.node}.`,
    ]);

    const { sh } = await start(built, { ".npmrc": `//${registry.address}/:_authToken=token` });
    registry.server.close().closeAllConnections();
    expect(await sh(`${built.bootstrap.join("\n")}\npnpm`)).toBe("the company's pnpm");
  },
);
