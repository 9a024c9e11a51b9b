// What an engine is and can do. Podman speaks Docker's API, but not quite as Docker does.
import { existsSync, readFileSync } from "node:fs";
import { hostname } from "node:os";
import type Docker from "dockerode";
import * as z from "zod";
import type { EnforcedLimit } from "../../config/runtime.ts";

/** What Podman asks for when it is told nothing. */
const PODMAN_RLIMIT = 1_048_576;

export interface EngineFacts {
  isPodman: boolean;
  /** Such as "Podman 4.3.1". */
  title: string;
  arch: string;
  cpus: number;
  /** Without a bridge, a build can install nothing. */
  hasNetwork: boolean;
  /** The limits that it would refuse or drop, for lack of a cgroup controller. */
  cannotLimit: EnforcedLimit[];
  limitsSwap: boolean;
  ociRuntimes: string[];
  /** Where it keeps images and containers, if that is on this machine. */
  localFolder: string | undefined;
  /** What each container must be given in order to start. */
  ulimits: Docker.Ulimit[];
}

const infoSchema = z.object({
  Name: z.string(),
  ServerVersion: z.string(),
  Architecture: z.string(),
  NCPU: z.number(),
  DockerRootDir: z.string(),
  CpuCfsQuota: z.boolean().default(false),
  MemoryLimit: z.boolean().default(false),
  SwapLimit: z.boolean().default(false),
  PidsLimit: z.boolean().default(false),
  CgroupVersion: z.string().optional(),
  Runtimes: z.record(z.string(), z.unknown()).nullish(),
  /** Only Podman has these two. */
  BuildahVersion: z.string().optional(),
  Rootless: z.boolean().optional(),
});
type Info = z.infer<typeof infoSchema>;

const known = new WeakMap<Docker, EngineFacts>();

export async function factsOf(docker: Docker): Promise<EngineFacts> {
  const facts = known.get(docker) ?? (await ask(docker));
  known.set(docker, facts);
  return facts;
}

async function ask(docker: Docker): Promise<EngineFacts> {
  const [answer, networks] = await Promise.all([docker.info(), docker.listNetworks()]);
  const info = infoSchema.parse(answer);
  const isPodman = info.BuildahVersion !== undefined;
  const isLocal = info.Name === hostname();

  return {
    isPodman,
    title: `${isPodman ? "Podman" : "Docker"} ${info.ServerVersion}`,
    arch: /^(aarch64|arm64)$/.test(info.Architecture) ? "arm64" : "x64",
    cpus: info.NCPU,
    hasNetwork: networks.some(({ Name }) => Name === "bridge" || Name === "podman"),
    cannotLimit: missingControllers(info, isPodman),
    limitsSwap: isPodman || info.SwapLimit,
    ociRuntimes: Object.keys(info.Runtimes ?? {}),
    localFolder: isLocal && existsSync(info.DockerRootDir) ? info.DockerRootDir : undefined,
    ulimits: isPodman && isLocal ? ulimitsOfThisMachine() : [],
  };
}

function missingControllers(info: Info, isPodman: boolean): EnforcedLimit[] {
  const all = ["cpus", "memory", "pids"] as const;
  // Podman reports the machine's controllers, and not those that it may use. Rootless on cgroup v1
  // it drops each limit with a warning. Anywhere else it refuses to start the container.
  if (isPodman) return info.Rootless && info.CgroupVersion === "1" ? [...all] : [];

  const has = { cpus: info.CpuCfsQuota, memory: info.MemoryLimit, pids: info.PidsLimit };
  return all.filter((limit) => !has[limit]);
}

/** Podman's defaults may be above the hard limits that it runs under, and then nothing starts. */
function ulimitsOfThisMachine(): Docker.Ulimit[] {
  if (!existsSync("/proc/self/limits")) return [];
  const table = readFileSync("/proc/self/limits", "utf8");
  const hard = (row: string): number =>
    Number(new RegExp(`^Max ${row} +\\S+ +(\\d+)`, "m").exec(table)?.[1] ?? Infinity);

  // Podman lowers its own limit on processes to the kernel's highest process id.
  const pidMax = Number(readFileSync("/proc/sys/kernel/pid_max", "utf8"));
  const limits = { nofile: hard("open files"), nproc: Math.min(hard("processes"), pidMax) };
  return Object.entries(limits)
    .filter(([, limit]) => limit < PODMAN_RLIMIT)
    .map(([Name, limit]) => ({ Name, Soft: limit, Hard: limit }));
}
