import { randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import Docker from "dockerode";
import { pack } from "tar-fs";
import { expect, onTestFinished } from "vitest";
import { Sandboxes } from "../../src/jobs/sandboxes.ts";
import { createRuntime } from "../../src/sandbox/create-runtime.ts";
import { DEBIAN_BASE } from "../../src/sandbox/debian-base.ts";
import { buildEnvironment } from "../../src/toolchains/build-environment.ts";
import { openGateway } from "./door.ts";
import { folderWith } from "./folder.ts";

const SOURCE = { kind: "workflow", path: "ci.yml" };
const LIMITS = { cpus: 2, memory: 2 * 2 ** 30, pids: 1024 };

/** An environment in short: a toolchain is written as "go" or "go@1.22". */
export function environmentOf({ toolchains = [], packages = [], services = [], ...rest }) {
  return {
    toolchains: toolchains.map((it) => {
      const [name, version] = it.split("@");
      return { name, version, source: SOURCE };
    }),
    packages: packages.map((name) => ({ name, source: SOURCE })),
    services: services.map((it) => ({ aliases: [], source: SOURCE, ...it })),
    ...{ variables: [], setup: [], verify: [], ...rest },
  };
}

/** The name of the image that the default sandbox image was built on. */
export async function defaultBaseImage() {
  const images = await new Docker().listImages({ filters: { reference: [DEBIAN_BASE] } });
  return images.length > 0 ? DEBIAN_BASE : "node:24-bookworm-slim";
}

/** A real runtime and gateway, to build environments and to run commands in their sandboxes. */
export async function openWorkbench({ defaults = {}, ...top } = {}) {
  const door = await openGateway({ ...top, defaults: { egress: ["registries"], ...defaults } });
  const { config, gateway } = door;
  const instance = `test-${randomBytes(4).toString("hex")}`;
  const reopen = () => createRuntime(config(), instance);
  const runtime = await reopen();
  const sandboxes = new Sandboxes(runtime, gateway);
  onTestFinished(async () => {
    await Promise.all((await runtime.list()).map(({ name }) => sandboxes.remove(name)));
    await runtime.snapshots?.prune(0);
  });

  const messages = [];
  const build = (short, signal = new AbortController().signal) =>
    buildEnvironment(
      environmentOf(short),
      { progress: (message) => messages.push(message), signal },
      { config, sandboxes },
    );

  /** Runs jobs in a sandbox that is there. */
  function attach(name, built) {
    const denied = [];
    const caller = {
      ...door.caller,
      kind: "gate",
      registries: () => built.registries,
      onDenied: (host) => denied.push(host),
    };

    async function run(cmd, flags = {}) {
      const id = randomBytes(4).toString("hex");
      const link = sandboxes.connect(name, caller, () => {});
      const job = { kind: "commands", tools: [], commands: [{ name: "script", cmd }], ...flags };
      link.submit({ id, job, grants: await gateway.grants(caller) });

      await expect.poll(() => typeof link.job(id), { timeout: 600_000 }).toBe("object");
      const { error, commands } = link.job(id);
      if (error) throw new Error(error);
      return commands[0];
    }

    /** Gives what the script printed. Each of its commands must pass. */
    async function sh(script, flags = {}) {
      const { exitCode, output } = await run(`set -e\n${script}`, flags);
      expect(exitCode, output).toBe(0);
      return output.trim();
    }
    return { run, sh, denied };
  }

  /** Starts a sandbox whose checkout holds these files, and runs the bootstrap commands. */
  async function start(built, files = {}, overrides = {}) {
    const name = `issuedock-test-${randomBytes(4).toString("hex")}`;
    const { image, services } = built;
    const spec = { name, owner: "r_1", image, services, limits: LIMITS, ...overrides };
    await sandboxes.start(spec);

    const entries = Object.entries({ ".keep": "", ...files });
    const folder = folderWith(Object.fromEntries(entries.map(([at, it]) => [`repo/${at}`, it])));
    const owned = (header) => ({ ...header, uid: 10001, gid: 10001 });
    const archive = Readable.from(pack(folder, { entries: ["repo"], map: owned }));
    await new Docker().getContainer(name).putArchive(archive, { path: "/sandbox" });

    const sandbox = attach(name, built);
    await sandbox.sh(["git init -q; git add -A", ...built.bootstrap].join("\n"));
    return { name, spec, ...sandbox };
  }

  return { ...door, instance, runtime, reopen, sandboxes, messages, build, start, attach };
}
