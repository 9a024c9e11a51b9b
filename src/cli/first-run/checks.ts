import { execa } from "execa";
import type { Config } from "../../config/schema.ts";
import { formatSize } from "../../config/units.ts";
import { explain } from "../../errors/errors.ts";
import { checkProvider } from "../../gateway/models/check/check-provider.ts";
import { Mirrors } from "../../git/mirrors.ts";
import { GitHub } from "../../github/github.ts";
import { createLogin } from "../../github/login.ts";
import { readBaseBranch } from "../../runs/adapters/base-branch.ts";
import { serverRoleProblems } from "../../runs/adapters/pipeline.ts";
import { doctorKey } from "../../runs/names.ts";
import { createRuntime } from "../../sandbox/create-runtime.ts";
import type { EngineFacts } from "../../sandbox/engine/facts.ts";
import { diskAt } from "../../upkeep/host.ts";
import { lacksModelKey, NO_MODEL_KEY } from "../../upkeep/readiness.ts";
import type { Project } from "../project.ts";
import { checkRepo } from "./github-checks.ts";
import { trySandbox } from "./trial-sandbox.ts";

export interface Check {
  name: string;
  /** A warning does not keep runs from working. */
  status: "ok" | "warning" | "problem";
  /** What was found and, unless all is well, the fix. */
  message: string;
}

type Finding = Omit<Check, "name">;

const ok = (message: string): Finding => ({ status: "ok", message });
const warning = (message: string): Finding => ({ status: "warning", message });
const problem = (message: string): Finding => ({ status: "problem", message });

/** The oldest git that takes its config from the environment, which is how it gets the token. */
const OLDEST_GIT = 2.31;

/** Every check, whatever the others find. */
export async function runChecks(project: Project): Promise<Check[]> {
  const groups = [
    guarded("git", checkGit),
    guarded("engine", () => checkSandboxes(project)),
    guarded("github", () => checkGitHub(project)),
    guarded("model", () => checkModels(project)),
    guarded("disk", async () => checkDisk(project)),
  ];
  return (await Promise.all(groups)).flat();
}

async function guarded(name: string, look: () => Promise<Finding | Check[]>): Promise<Check[]> {
  try {
    const found = await look();
    return Array.isArray(found) ? found : [{ name, ...found }];
  } catch (error) {
    return [{ name, ...problem(explain(error)) }];
  }
}

async function checkGit(): Promise<Finding> {
  const { stdout = "" } = await execa("git", ["--version"], { reject: false });
  const [, major, minor] = /(\d+)\.(\d+)/.exec(stdout) ?? [];
  return Number(major) + Number(minor) / 100 >= OLDEST_GIT
    ? ok(stdout)
    : problem(`Install git ${OLDEST_GIT} or later.`);
}

async function checkSandboxes(project: Project): Promise<Finding | Check[]> {
  const config = project.config();
  if (config.runtime === "process")
    return warning("runtime: process gives no isolation. Use runtime: docker.");

  const runtime = await createRuntime(config, project.instance());
  const checks = [{ name: "engine", ...describeEngine(await runtime.checkEngine?.(), config) }];
  const all = [config.defaults, ...config.repos];
  for (const [from, { limits }] of new Map(all.map((it) => [it.image, it]))) {
    const look = async (): Promise<Finding> => {
      // On a swarm a build is also a push, which is left to `serve`.
      const unbuilt = config.runtime === "swarm" && (await runtime.imageProblem?.(from));
      if (unbuilt) return warning(unbuilt);

      const image = await runtime.ensureImage(from, console.error);
      const name = `issuedock-doctor-${project.instance()}`;
      await trySandbox(runtime, { name, owner: "doctor", image, limits });
      return ok("It is up to date, and a sandbox of it starts and answers.");
    };
    checks.push(...(await guarded(from ? `image ${from}` : "image", look)));
  }
  return checks;
}

function describeEngine(
  facts: EngineFacts | undefined,
  { engine, min_free_disk }: Config,
): Finding {
  if (!facts) return ok("The swarm's manager answers.");

  const { title, localFolder, limitsSwap } = facts;
  const answers = `${title} answers${engine.oci_runtime ? `, and has ${engine.oci_runtime}` : ""}.`;
  const free = localFolder ? diskAt(localFolder).free : Infinity;
  if (free < min_free_disk)
    return problem(`Only ${formatSize(free)} is free in ${localFolder}: free some space.`);
  if (engine.unenforced_limits.length > 0)
    return warning(
      `${answers} Sandboxes have no limit on: ${engine.unenforced_limits.join(", ")}.`,
    );
  return ok(limitsSwap ? answers : `${answers} It cannot keep sandboxes from using swap.`);
}

async function checkGitHub({ config, store }: Project): Promise<Finding | Check[]> {
  const { github, repos, data_dir } = config();
  const client = new GitHub(
    github.api_url,
    await createLogin(github),
    AbortSignal.timeout(120_000),
  );
  if (repos.length === 0) return problem('No repository is listed. Run "issuedock init".');

  const checks: Check[] = [];
  const mirrors = new Mirrors(data_dir);
  for (const settings of repos) {
    const { name } = settings;
    const look = async (): Promise<Finding> => {
      const found = await checkRepo(client.repo(name), mirrors.of(name), settings);
      const { problems, warnings } = found;
      const parts = { config, store, mirrors, github: client };
      if (problems.length === 0)
        warnings.push(
          ...(await serverRoleProblems(name, () => readBaseBranch(name, parts), parts)),
        );

      const rules =
        found.rules.length > 0 ? [...found.rules, "Each agent is told so in its briefing."] : [];

      // A running orchestrator does not ask again for what it was refused, without a reason.
      store.meta.set(doctorKey(name), Date.now());

      if (problems.length > 0) return problem([...problems, ...warnings, ...rules].join(" "));
      return warnings.length > 0
        ? warning([...warnings, ...rules].join(" "))
        : ok(["The login can push, comment, open pull requests and read CI.", ...rules].join(" "));
    };
    checks.push(...(await guarded(`github ${name}`, look)));
  }
  return checks;
}

async function checkModels(project: Project): Promise<Finding | Check[]> {
  const config = project.config();
  const { providers, repos, defaults } = config;
  if (providers.length === 0) {
    const needed = (repos.length > 0 ? repos : [defaults]).some((it) => lacksModelKey(config, it));
    return needed ? problem(NO_MODEL_KEY) : ok("No agent needs one.");
  }

  return Promise.all(
    providers.map(async (provider) => ({
      name: `model ${provider.name}`,
      ...(await checkProvider(project, provider)),
    })),
  );
}

function checkDisk({ config }: Project): Finding {
  const { data_dir, min_free_disk } = config();
  const { free: freeBytes } = diskAt(data_dir);
  const free = `${formatSize(freeBytes)} is free in ${data_dir}.`;
  return freeBytes >= min_free_disk
    ? ok(free)
    : problem(`${free} Nothing starts below ${formatSize(min_free_disk)}: free some space.`);
}
