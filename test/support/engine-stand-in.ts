import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { folderWith } from "./folder.ts";

const DOCKER = {
  Name: "another-machine",
  ServerVersion: "27.1.0",
  Architecture: "x86_64",
  NCPU: 2,
  DockerRootDir: "/var/lib/docker",
  CgroupVersion: "2",
  CpuCfsQuota: true,
  MemoryLimit: true,
  SwapLimit: true,
  PidsLimit: true,
  Runtimes: { runc: {} },
};

/** As Podman 4.3.1 answers. It lists runtimes that are not installed. */
export const PODMAN = {
  ServerVersion: "4.3.1",
  BuildahVersion: "1.28.2",
  Architecture: "amd64",
  Rootless: false,
  Runtimes: { crun: {}, kata: {}, runsc: {} },
};

/** As much of an engine as it takes to create a container and pull an image, on a socket. */
export async function engineStandIn(overrides = {}) {
  const info = { ...DOCKER, ...overrides };
  const isPodman = "BuildahVersion" in info;
  const containers = new Map();
  const pulls = [];

  function create(name, spec) {
    const owner = /[ug]id=\d+/.exec(Object.values(spec.HostConfig.Tmpfs ?? {}).join())?.[0];
    if (isPodman && owner)
      return [500, `container create: unknown mount option "${owner}": invalid mount option`];
    if (!isPodman && spec.HostConfig.NanoCpus && !info.CpuCfsQuota)
      return [400, "NanoCPUs can not be set, as your kernel does not support CPU CFS scheduler"];
    if (containers.has(name) && isPodman)
      return [500, `container create: the container name "${name}" is already in use by fc45906a`];
    if (containers.has(name)) return [409, `Conflict. The container name "/${name}" is in use`];

    containers.set(name, spec);
    return [201, { Id: name }];
  }

  function answer({ pathname, searchParams }, headers, body) {
    if (pathname === "/_ping") return [200, {}];
    if (pathname === "/info") return [200, info];
    if (pathname === "/networks") return [200, []];
    if (pathname === "/containers/create")
      return create(searchParams.get("name"), JSON.parse(body));
    if (pathname === "/images/create") {
      const login = Buffer.from(headers["x-registry-auth"] ?? "", "base64").toString();
      pulls.push(login ? JSON.parse(login) : undefined);
      const isRefused = searchParams.get("fromImage").includes("private") && !login;
      return isRefused ? [500, "no basic auth credentials"] : [200, { status: "Pulled" }];
    }

    const [, name, action] = /^\/containers\/([^/]+)\/(\w+)$/.exec(pathname) ?? [];
    const spec = containers.get(name);
    if (!spec) return [404, "no such container"];
    if (action === "start") return [204, {}];
    return [200, { Id: name, Config: spec, State: { Running: true } }];
  }

  const server = createServer(async (request, response) => {
    const url = new URL(request.url, "http://engine");
    const [status, body] = answer(url, request.headers, await text(request));
    response.writeHead(status, { "content-type": "application/json" });
    response.end(`${JSON.stringify(status >= 400 ? { message: body } : body)}\n`);
  });
  const socket = join(folderWith(), "engine.sock");
  await once(server.listen(socket), "listening");
  onTestFinished(() => server.close().closeAllConnections());

  return { socket, address: `unix://${socket}`, containers, pulls };
}
