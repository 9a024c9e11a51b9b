import { readSkill, type Skill } from "../../briefing/skills.ts";
import type { Mirror } from "../../git/mirror.ts";
import type { Mirrors } from "../../git/mirrors.ts";
import type { GitHub } from "../../github/github.ts";
import { getRepository } from "../../github/repository.ts";
import type { SkillSource } from "../../store/plan.ts";
import { decodeText } from "../../text/text.ts";

const OWN_FOLDER = ".github/issuedock/skills/";
const LIBRARY_FOLDER = "skills/";
const SKILL_PATH = /^([\w-]+)(?:\.md|\/SKILL\.md)$/i;

/** The skills on the base branch, and those of the library that they do not override. */
export async function findSkills(
  own: { repo: string; commit: string },
  library: string | undefined,
  { github, mirrors }: { github: GitHub; mirrors: Mirrors },
): Promise<SkillSource[]> {
  const found: SkillSource[] = [];
  if (library) {
    const repo = github.repo(library);
    const mirror = mirrors.of(library);
    const { cloneUrl, defaultBranch } = await getRepository(repo);
    await mirror.update(repo.remote(cloneUrl));
    const commit = await mirror.branch(defaultBranch);
    if (commit) found.push(...(await skillsIn(mirror, { repo: library, commit }, LIBRARY_FOLDER)));
  }
  found.push(...(await skillsIn(mirrors.of(own.repo), own, OWN_FOLDER)));
  return [...new Map(found.map((skill) => [skill.name, skill])).values()];
}

export async function loadSkills(
  names: string[],
  sources: SkillSource[],
  mirrors: Mirrors,
): Promise<Skill[]> {
  const wanted = sources.filter(({ name }) => names.includes(name));
  return Promise.all(
    wanted.map(async ({ name, repo, commit, path }) => {
      const bytes = (await mirrors.of(repo).readFile(commit, path)) ?? Buffer.alloc(0);
      return readSkill(name, path, decodeText(bytes, path));
    }),
  );
}

async function skillsIn(
  mirror: Mirror,
  source: { repo: string; commit: string },
  folder: string,
): Promise<SkillSource[]> {
  if ((await mirror.list(source.commit, folder)).length === 0) return [];

  const paths = await mirror.read(
    [source.commit],
    "ls-tree",
    "-rz",
    "--name-only",
    source.commit,
    "--",
    folder,
  );
  return paths.split("\0").flatMap((path) => {
    const name = SKILL_PATH.exec(path.slice(folder.length))?.[1]?.toLowerCase();
    return name && name !== "readme" ? { ...source, name, path } : [];
  });
}
