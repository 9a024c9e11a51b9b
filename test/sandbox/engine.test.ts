// Finding an engine and logging in as `docker` would, and the engines that differ from Docker's.
import { createHash } from "node:crypto";
import { chmodSync, chownSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { configSchema } from "../../src/config/schema.ts";
import { explain } from "../../src/errors/errors.ts";
import { DockerRuntime } from "../../src/sandbox/docker.ts";
import { proxyArguments } from "../../src/sandbox/engine/build-proxy.ts";
import { connectToEngine, unreachable } from "../../src/sandbox/engine/connect.ts";
import { findEndpoint } from "../../src/sandbox/engine/endpoint.ts";
import { loginFor } from "../../src/sandbox/engine/registry-login.ts";
import { sshArguments } from "../../src/sandbox/engine/ssh-agent.ts";
import { pullImage } from "../../src/sandbox/engine.ts";
import { engineStandIn, PODMAN } from "../support/engine-stand-in.ts";
import { folderWith } from "../support/folder.ts";

const idOf = (context) => createHash("sha256").update(context).digest("hex");

function dockerFolder(config, contexts = {}, files = {}) {
  const metas = Object.entries(contexts).map(([name, Host]) => [
    `contexts/meta/${idOf(name)}/meta.json`,
    JSON.stringify({ Name: name, Endpoints: { docker: { Host, SkipTLSVerify: false } } }),
  ]);
  return folderWith({
    "config.json": JSON.stringify(config),
    ...Object.fromEntries(metas),
    ...files,
  });
}

/** Puts a shell script first on the PATH, and gives its folder. */
function program(name, script) {
  const folder = folderWith({ [name]: `#!/bin/sh\n${script}` });
  chmodSync(join(folder, name), 0o755);
  vi.stubEnv("PATH", `${folder}:${process.env.PATH}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  return folder;
}

const failure = (promise) => promise.then(() => "it worked", explain);

describe("the engine's address", () => {
  test.for([
    [{}, undefined, "unix:///var/run/docker.sock"],
    [{}, "default", "unix:///var/run/docker.sock"],
    [{}, "colima", "unix:///colima.sock"],
    [{ DOCKER_CONTEXT: "far" }, "colima", "ssh://me@far.test"],
    [{ DOCKER_CONTEXT: "default" }, "colima", "unix:///var/run/docker.sock"],
    [{ DOCKER_HOST: "far.test:2375", DOCKER_CONTEXT: "far" }, "colima", "tcp://far.test:2375"],
    [{ DOCKER_HOST: "" }, "colima", "unix:///colima.sock"],
  ])("with %j and the context %s is %s", ([env, currentContext, address]) => {
    const contexts = { colima: "unix:///colima.sock", far: "ssh://me@far.test" };
    const DOCKER_CONFIG = dockerFolder({ currentContext }, contexts);
    expect(findEndpoint({ DOCKER_CONFIG, ...env }, () => true).address).toBe(address);
  });

  test("is the private engine's only where there is no usual socket", () => {
    const env = { DOCKER_CONFIG: folderWith(), ISSUEDOCK_ENGINE_DIR: "/own" };
    expect(findEndpoint(env, (it) => it.startsWith("/own")).address).toBe(
      "unix:///own/docker.sock",
    );
  });

  test("comes with the certificates of its context", () => {
    const folder = `contexts/tls/${idOf("far")}/docker`;
    const files = { [`${folder}/ca.pem`]: "" };
    const DOCKER_CONFIG = dockerFolder({}, { far: "tcp://far.test:2376" }, files);
    expect(findEndpoint({ DOCKER_CONFIG, DOCKER_CONTEXT: "far" }).tls).toEqual({
      folder: join(DOCKER_CONFIG, folder),
      verifies: true,
    });
  });

  test("is not guessed when the context or the config is broken", () => {
    const missing = { DOCKER_CONFIG: dockerFolder({ currentContext: "gone" }) };
    expect(() => findEndpoint(missing)).toThrow('context "gone" does not exist');
    const broken = { DOCKER_CONFIG: folderWith({ "config.json": '{"auths": hunter2' }) };
    expect(() => findEndpoint(broken)).toThrow(/config.json is not in Docker's format\. Correct/);
  });

  test("is named, with its source, when nothing answers there", async () => {
    const dead = `unix://${join(folderWith(), "dead.sock")}`;
    const DOCKER_CONFIG = dockerFolder({ currentContext: "colima" }, { colima: dead });
    expect(await failure(connectToEngine({ DOCKER_CONFIG }))).toContain(
      `${dead}, from the Docker context "colima"`,
    );
  });

  test("that is closed to this user names the group to join", async () => {
    const { socket, address } = await engineStandIn();
    const gid = process.getgid() || 54321;
    chownSync(socket, process.getuid(), gid);
    const denied = Object.assign(new Error("connect EACCES"), { code: "EACCES" });

    expect(explain(unreachable({ address }, denied))).toMatch(
      /may not use .* the group "(\S+)" with `sudo usermod -aG \1 \$USER`/,
    );
  });
});

describe("ssh://", () => {
  test("goes through the system's ssh, and keeps its connection", async () => {
    const { socket } = await engineStandIn();
    const relay = `process.stdin.pipe(require("net").connect("${socket}")).pipe(process.stdout)`;
    const folder = program(
      "ssh",
      `echo "$@" >>"$(dirname "$0")/calls"; exec ${process.execPath} -e '${relay}'`,
    );

    const docker = await connectToEngine({ DOCKER_HOST: "ssh://me@far.test:2222/run/my.sock" });
    expect((await docker.info()).ServerVersion).toBe("27.1.0");
    docker.modem.agent.destroy();
    expect(readFileSync(join(folder, "calls"), "utf8")).toMatch(
      /^-o BatchMode=yes .* -l me -p 2222 -- far.test docker --host unix:\/\/\/run\/my.sock system dial-stdio\n$/,
    );
  });

  test("passes on why ssh refused", async () => {
    program("ssh", "echo Host key verification failed. >&2; exit 255");
    expect(await failure(connectToEngine({ DOCKER_HOST: "ssh://far.test" }))).toMatch(
      /Host key verification failed.*known_hosts/,
    );
  });

  test.for(["ssh://me:hunter2@far.test", "ssh://far.test/a;b", "ssh://"])("%s is refused", (it) => {
    expect(() => sshArguments(it)).toThrow("ssh://[USER@]HOST[:PORT][/SOCKET], with no password.");
  });
});

describe("docker login", () => {
  const auth = (pair) => ({ auth: Buffer.from(pair).toString("base64") });
  const auths = {
    "https://index.docker.io/v1/": auth("hub:pass:word"),
    "https://old.test/v2/": auth("old:x"),
    "localhost:5000": auth("near:x"),
    "empty.test": {},
  };

  test.for([
    ["node:24", "hub:pass:word"],
    ["team/app@sha256:abc", "hub:pass:word"],
    ["docker.io/team/app", "hub:pass:word"],
    ["old.test/app:1", "old:x"],
    ["localhost:5000/app", "near:x"],
    ["localhost:5001/app", undefined],
    ["old.test.other.test/app", undefined],
    ["empty.test/app", undefined],
  ])("gives %s the login %s", async ([image, pair]) => {
    const login = await loginFor(image, { DOCKER_CONFIG: dockerFolder({ auths }) });
    expect(login && `${login.username}:${login.password}`).toBe(pair);
  });

  test("asks credential helpers, and a broken one stops only a private pull", async () => {
    const engine = await engineStandIn();
    program(
      "docker-credential-ours",
      `case $(cat) in
        a.test) echo '{"Username":"me","Secret":"pass"}' ;;
        b.test) echo '{"Username":"<token>","Secret":"refresh"}' ;;
        *) echo credentials not found in native keychain; exit 1 ;;
      esac`,
    );
    const config = { credsStore: "ours", credHelpers: { "d.test": "uninstalled" } };
    vi.stubEnv("DOCKER_CONFIG", dockerFolder(config));
    const docker = await connectToEngine({ DOCKER_HOST: engine.address });

    for (const image of ["a.test/private", "b.test/private", "c.test/open", "d.test/open"])
      await pullImage(docker, image);
    expect(engine.pulls).toEqual([
      { username: "me", password: "pass", serveraddress: "a.test" },
      { identitytoken: "refresh", serveraddress: "b.test" },
      undefined,
      undefined,
    ]);
    expect(await failure(pullImage(docker, "d.test/private"))).toMatch(
      /no basic auth credentials.*docker-credential-uninstalled is not on the PATH/,
    );
  });
});

test.for([
  [{}, { HTTPS_PROXY: "http://own.test" }, "http://own.test"],
  [{}, { https_proxy: "http://me:pw@127.0.0.1:3128" }, undefined],
  [
    { default: { httpsProxy: "http://a.test" } },
    { HTTPS_PROXY: "http://own.test" },
    "http://a.test",
  ],
  [
    { default: { httpsProxy: "http://a.test" }, "unix:///e": { httpsProxy: "b.test" } },
    {},
    "b.test",
  ],
])("with Docker's proxies %j and %j, a build's proxy is %s", ([proxies, env, proxy]) => {
  const DOCKER_CONFIG = dockerFolder({ proxies });
  expect(proxyArguments({ DOCKER_CONFIG, DOCKER_HOST: "unix:///e", ...env })).toEqual({
    https_proxy: proxy,
    HTTPS_PROXY: proxy,
  });
});

describe("a sandbox", () => {
  const spec = { name: "box", owner: "r_1", image: "i", limits: { cpus: 8, memory: 9, pids: 7 } };

  async function start(info, engine = {}, services = []) {
    const { address, containers } = await engineStandIn(info);
    const config = configSchema(() => undefined).parse({ engine });
    const runtime = new DockerRuntime(await connectToEngine({ DOCKER_HOST: address }), "x", config);
    // The second start is that of a parked sandbox, whose name is in use.
    await runtime.start({ ...spec, services });
    await runtime.start(spec);
    return containers.get("box").HostConfig;
  }

  test.for([{}, PODMAN, { ...PODMAN, Rootless: true, CpuCfsQuota: false }])(
    "starts and wakes, with all its limits, on %j",
    async (info) => {
      expect(await start(info)).toMatchObject({ NanoCpus: 2e9, Memory: 9, PidsLimit: 7 });
    },
  );

  test.for([
    [{ CpuCfsQuota: false }, {}, "`engine.unenforced_limits: [cpus]`"],
    [{ MemoryLimit: false, PidsLimit: false }, { unenforced_limits: ["pids"] }, "[memory, pids]"],
    [{ ...PODMAN, Rootless: true, CgroupVersion: "1" }, {}, "[cpus, memory, pids]"],
    [{}, { oci_runtime: "runsc" }, 'no OCI runtime "runsc". It has: runc.'],
    [PODMAN, { oci_runtime: "runsc" }, "containers.conf"],
  ])("is refused on %j with %j, with the way on", async ([info, engine, words]) => {
    expect(await failure(start(info, engine))).toContain(words);
  });

  test("does without only the limits that the config gives up", async () => {
    const host = await start({ CpuCfsQuota: false }, { unenforced_limits: ["cpus"] });
    expect([host.NanoCpus, host.Memory, host.PidsLimit]).toEqual([undefined, 9, 7]);
  });

  test("under gVisor is refused services, which it could not reach", async () => {
    const starting = start({ Runtimes: { runsc: {} } }, { oci_runtime: "runsc" }, [{}]);
    expect(await failure(starting)).toContain("cannot reach under runsc");
  });

  test.for(["runsc", "io.containerd.kata.v2"])("runs under %s", async (oci_runtime) => {
    const host = await start({ Runtimes: { runsc: {} } }, { oci_runtime });
    expect(host.Runtime).toBe(oci_runtime);
  });
});
