import { DEFAULT_MEMORY_FILE } from "../briefing/briefing.ts";
import type { Roles } from "../config/roles.ts";
import { settingsFor } from "../config/schema.ts";
import { repoFile } from "../config/settings.ts";
import { YamlFile } from "../config/yaml-file.ts";
import { PermanentError } from "../errors/errors.ts";
import { mirrorSubmodules } from "../gateway/submodules.ts";
import type { Mirror } from "../git/mirror.ts";
import { getRepository } from "../github/repository.ts";
import type { Plan } from "../store/plan.ts";
import { decodeText } from "../text/text.ts";
import type { Parts } from "./parts.ts";
import { detectToolchain, MANIFESTS, type Toolchain } from "./toolchain.ts";

const REPO_FILE = ".github/issuedock.yaml";

type Commands = Pick<Plan, "setup" | "verify">;

export interface BaseBranch
  extends Pick<Plan, "webUrl" | "cloneUrl" | "base" | "baseCommit" | "image" | "tools">,
    Pick<Plan, "bench" | "memoryFile">,
    Commands {
  /** Those in the repository's own settings file. */
  roles: Roles;
  /** A text file as the base branch has it. */
  read(path: string): Promise<string | undefined>;
}

/** Brings the mirror and the image up to date, and reads how to work on the repository. */
export async function readBaseBranch(
  name: string,
  parts: Pick<Parts, "config" | "store" | "github" | "mirrors" | "sandboxes" | "log">,
): Promise<BaseBranch> {
  const { config, github, mirrors, sandboxes, log } = parts;
  const settings = settingsFor(config(), name);
  const repo = github.repo(name);
  const mirror = mirrors.of(name);

  const { defaultBranch, cloneUrl, webUrl, archived } = await getRepository(repo);
  if (archived) throw new PermanentError("The repository is archived.", "Unarchive it.");
  const [image] = await Promise.all([
    sandboxes.runtime.ensureImage(settings.image, (message) => log.info(message)),
    mirror.update(repo.remote(cloneUrl)),
  ]);

  const base = settings.base ?? defaultBranch;
  const baseCommit = await mirror.branch(base);
  if (!baseCommit)
    throw new PermanentError(
      `The repository has no branch "${base}".`,
      "Push a commit to it, or correct `base`.",
    );

  const read = async (path: string): Promise<string | undefined> => {
    const bytes = await mirror.readFile(baseCommit, path);
    return bytes && decodeText(bytes, path);
  };
  const own = new YamlFile(REPO_FILE, (await read(REPO_FILE)) ?? "").check(repoFile);
  const set = { setup: own.setup ?? settings.setup, verify: own.verify ?? settings.verify };
  const [detected] = await Promise.all([
    detect(mirror, baseCommit),
    mirrorSubmodules({ repo: name, cloneUrl, commit: baseCommit }, parts),
  ]);

  return {
    webUrl,
    cloneUrl,
    base,
    baseCommit,
    image,
    read,
    roles: own,
    bench: (own.bench ?? settings.bench) || undefined,
    memoryFile: own.memory_file ?? settings.memory_file ?? DEFAULT_MEMORY_FILE,
    ...chooseCommands(set, detected),
  };
}

function chooseCommands(set: Commands, detected: Toolchain): Commands & Pick<Plan, "tools"> {
  const used = (["setup", "verify"] as const).flatMap(
    (key) => (set[key] === undefined && detected[key]) || [],
  );
  return {
    setup: (set.setup ?? detected.setup?.cmd) || undefined,
    verify: (set.verify ?? detected.verify?.cmd) || undefined,
    tools: [...new Set(used.map(({ tool }) => tool))],
  };
}

async function detect(mirror: Mirror, commit: string): Promise<Toolchain> {
  const root = new Map<string, string>();
  for (const name of await mirror.list(commit)) {
    const bytes = MANIFESTS.includes(name) ? await mirror.readFile(commit, name) : undefined;
    root.set(name, new TextDecoder().decode(bytes));
  }
  return detectToolchain(root);
}
