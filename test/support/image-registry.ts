import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, onTestFinished } from "vitest";
import { stringify } from "yaml";
import { folderWith } from "./folder.ts";

/** A real image registry on loopback, where the engine accepts plain HTTP. */
export async function imageRegistry() {
  const folder = folderWith();
  const config = join(folder, "registry.yaml");
  const storage = { filesystem: { rootdirectory: join(folder, "data") } };
  writeFileSync(config, stringify({ version: "0.1", storage, http: { addr: "127.0.0.1:0" } }));

  // It is unpacked and not installed, because the package would start one for the whole machine.
  const unpack = `command -v docker-registry && exit
    { apt-get download -qq docker-registry || { apt-get update -qq; apt-get download -qq docker-registry; }; } >&2
    dpkg -x docker-registry_*.deb . && echo "$PWD/usr/bin/docker-registry"`;
  const { stdout: program } = await execa("sh", ["-c", unpack], { cwd: folder });

  let log = "";
  const server = spawn(program, ["serve", config], { stdio: ["ignore", "ignore", "pipe"] });
  server.stderr.on("data", (text) => {
    log += text;
  });
  onTestFinished(async () => void (server.kill() && (await once(server, "exit"))));

  const address = () => /listening on (127\.0\.0\.1:\d+)/.exec(log)?.[1];
  await expect.poll(address).toBeDefined();
  return { address: address() };
}
