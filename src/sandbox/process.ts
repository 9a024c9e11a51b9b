import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { execa } from "execa";
import { packageFile } from "../config/package-files.ts";
import { CLIS, type Cli } from "../protocol/agents.ts";
import type { Shell } from "./builder.ts";
import { inHostShell } from "./host-shell.ts";
import {
  noServicesOn,
  type Progress,
  type Runtime,
  type SandboxSpec,
  type SandboxStatus,
} from "./runtime.ts";
import { unpackTool } from "./tools.ts";

/** Sandboxes as plain processes. NO ISOLATION: it is for the demo and tests where no engine runs. */
export class ProcessRuntime implements Runtime {
  readonly #root: string;
  readonly #clis = new Set<Cli>();

  constructor(dataDir: string) {
    this.#root = join(dataDir, "sandboxes");
  }

  useClis(clis: Cli[]): void {
    for (const cli of clis) this.#clis.add(cli);
  }

  /** There is no image: this gives the part of a PATH that holds the tools. */
  async ensureImage(_from: string | undefined, progress: Progress): Promise<string> {
    const tools = ["ripgrep", ...CLIS.filter((cli) => this.#clis.has(cli))];
    return (await Promise.all(tools.map((tool) => unpackTool(tool, progress)))).join(delimiter);
  }

  inShell<T>(image: string, signal: AbortSignal, work: (shell: Shell) => Promise<T>): Promise<T> {
    return inHostShell(pathWith(image), signal, work);
  }

  async start({ name, owner, image, services }: SandboxSpec): Promise<void> {
    if (services?.length) throw noServicesOn("process");
    if (await this.#pidOf(name)) return;

    const folder = join(this.#root, name);
    await mkdir(join(folder, "home"), { recursive: true });
    await mkdir(this.#shortDir(name), { recursive: true, mode: 0o700 });
    await writeFile(join(folder, "owner"), owner);

    const runner = spawn(process.execPath, [packageFile("dist/image/runner.mjs"), name], {
      cwd: folder,
      detached: true,
      stdio: "ignore",
      env: {
        PATH: pathWith(image),
        HOME: join(folder, "home"),
        ISSUEDOCK_SANDBOX: folder,
        ISSUEDOCK_TMPFS: this.#shortDir(name),
        AGENT_EVENTS_FILE: join(folder, "agent_events.jsonl"),
      },
    });
    runner.unref();
    await writeFile(join(folder, "pid"), String(runner.pid));
  }

  async connect(name: string): Promise<Duplex> {
    const socket = connect(join(this.#shortDir(name), "tunnel.sock"));
    await once(socket, "connect");
    return socket;
  }

  async inspect(name: string): Promise<SandboxStatus> {
    if (!existsSync(join(this.#root, name, "pid"))) return { state: "absent" };
    return (await this.#pidOf(name))
      ? { state: "running" }
      : { state: "stopped", exitCode: -1, outOfMemory: false };
  }

  async park(name: string): Promise<void> {
    for (let tries = 0, pid = await this.#pidOf(name); pid; pid = await this.#pidOf(name)) {
      await execa("kill", [tries++ < 50 ? "-TERM" : "-KILL", String(pid)], { reject: false });
      await sleep(100);
    }
    await rm(this.#shortDir(name), { recursive: true, force: true });
  }

  async remove(name: string): Promise<void> {
    await this.park(name);
    await rm(join(this.#root, name), { recursive: true, force: true, maxRetries: 3 });
  }

  async list(): Promise<{ name: string; owner: string }[]> {
    const names = existsSync(this.#root) ? await readdir(this.#root) : [];
    return names
      .filter((name) => existsSync(join(this.#root, name, "owner")))
      .map((name) => ({ name, owner: readFileSync(join(this.#root, name, "owner"), "utf8") }));
  }

  async shell(name: string, [file = "sh", ...args]: string[]): Promise<number> {
    const cwd = join(this.#root, name, "repo");
    return (await execa(file, args, { cwd, stdio: "inherit", reject: false })).exitCode ?? 1;
  }

  /** Checks the command line too, because process ids are used again. */
  async #pidOf(name: string): Promise<number | undefined> {
    const file = join(this.#root, name, "pid");
    if (!existsSync(file)) return undefined;

    const pid = await readFile(file, "utf8");
    const { stdout } = await execa("ps", ["-ww", "-o", "args=", "-p", pid], { reject: false });
    return stdout.endsWith(name) ? Number(pid) : undefined;
  }

  /** Socket paths end at about 100 bytes, which the data folder alone may pass. */
  #shortDir(name: string): string {
    const id = createHash("sha256").update(join(this.#root, name)).digest("hex").slice(0, 16);
    return join(tmpdir(), `issuedock-${id}`);
  }
}

function pathWith(image: string): string {
  const ours = [packageFile("agent-image/bin"), image, dirname(process.execPath)];
  return [...ours, process.env.PATH].join(delimiter);
}
