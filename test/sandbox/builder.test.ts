import Docker from "dockerode";
import { buildSync } from "esbuild";
import { execa } from "execa";
import { describe, expect, test } from "vitest";
import { packageFile } from "../../src/config/package-files.ts";
import { inBuilder } from "../../src/sandbox/builder.ts";
import { runOnline } from "../../src/toolchains/door.ts";
import { openWorkbench } from "../support/built-sandbox.ts";
import { localServer } from "../support/local-server.ts";

const docker = new Docker();
const isThere = (id) =>
  docker
    .getContainer(id)
    .inspect()
    .then(Boolean, () => false);
const hasNoEngine = process.env.ISSUEDOCK_TEST_RUNTIME === "process";

async function defaultImage() {
  return (await openWorkbench()).runtime.ensureImage(undefined, () => {});
}

describe.skipIf(hasNoEngine)("a builder", () => {
  test("has no network, and its door is open only during a download", async () => {
    const site = await localServer((_request, response) => response.end("hello\n"), "127.0.0.2");
    const hosts = [];
    const options = { ecosystems: [], onHost: (host) => hosts.push(host) };

    await inBuilder(docker, await defaultImage(), new AbortController().signal, async (builder) => {
      const online = await runOnline(builder, `curl -s ${site.url}; echo $http_proxy`, options);
      const [answer, proxy] = online.split("\n");
      expect([answer, hosts]).toEqual(["hello", [site.address]]);

      const script = `curl -sm 5 -x ${proxy} ${site.url} || curl -s ${site.url} || ls /sys/class/net`;
      expect((await builder.run(script, { user: "0:0" })).output).toBe("lo\n");
    });
  });

  test("is removed when its work is aborted", async () => {
    const stop = new AbortController();
    let id = "";
    const work = inBuilder(docker, await defaultImage(), stop.signal, (builder, container) => {
      id = container.id;
      const running = builder.run("sleep 1000");
      stop.abort(new Error("Stopped."));
      return running;
    });
    await expect(work).rejects.toThrow("Stopped.");
    expect(await isThere(id)).toBe(false);
  });

  test("removes itself when the orchestrator is killed", async () => {
    const contents = `
      import Docker from "dockerode";
      import { inBuilder } from "./src/sandbox/builder.ts";
      await inBuilder(new Docker(), process.argv[2], new AbortController().signal, async (_, { id }) => {
        process.stdout.write(id, () => process.kill(process.pid, "SIGKILL"));
        await new Promise(() => {});
      });`;
    const outfile = packageFile(`dist/test/builder-${process.pid}.js`);
    const options = { bundle: true, packages: "external", format: "esm", platform: "node" };
    buildSync({ stdin: { contents, resolveDir: packageFile(".") }, outfile, ...options });

    const args = [outfile, await defaultImage()];
    const { stdout: id, signal } = await execa(process.execPath, args, { reject: false });
    expect([id.length, signal]).toEqual([64, "SIGKILL"]);
    await expect.poll(() => isThere(id)).toBe(false);
  });
});

describe.for(hasNoEngine ? ["process"] : ["docker", "process"])("on %s", (runtime) => {
  test("a script of ours is told of a proxy, which notes whom it asks", async () => {
    const site = await localServer((_request, response) => response.end("hello"), "127.0.0.2");
    const bench = await openWorkbench({ runtime });
    const image = await bench.runtime.ensureImage(undefined, () => {});
    const hosts = [];
    const options = { ecosystems: [], onHost: (host) => hosts.push(host) };

    const output = await bench.runtime.inShell(image, new AbortController().signal, (shell) =>
      runOnline(shell, `curl -s ${site.url}`, options),
    );
    expect([output, hosts]).toEqual(["hello", [site.address]]);
  });

  test("an environment that asks for nothing in particular gets the default image", async () => {
    const bench = await openWorkbench({ runtime });
    const image = await bench.runtime.ensureImage(undefined, () => {});

    expect(await bench.build({})).toMatchObject({ image, registries: { hosts: [] }, versions: {} });
    expect(await bench.build({ toolchains: ["node", "npm"] })).toMatchObject({
      image,
      registries: { ecosystems: ["npm"] },
      versions: { node: expect.stringMatching(/^\d+\.\d+\.\d+$/) },
      bootstrap: [],
      deviations: [],
    });
  });
});

test("services are refused where they cannot run, and so are two on one port", async () => {
  const services = [{ kind: "redis", port: 6379 }];
  const { build, reconfigure } = await openWorkbench({ runtime: "process" });
  await expect(build({ services })).rejects.toMatchObject({
    message: "The tests ask for services, which `runtime: process` cannot start.",
    advice: expect.stringContaining("`services: []`"),
  });

  reconfigure({ runtime: "docker" });
  await expect(build({ services: [...services, ...services] })).rejects.toThrow("port 6379");
});
