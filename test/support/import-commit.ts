import { execFileSync } from "node:child_process";
import { type BareRepo, type Files, GIT_ENV } from "../../src/demo/github/bare-repo.ts";

/**
 * As `repo.commit`, with one process in place of a clone and a push. The files are taken as they
 * are, whatever .gitignore and .gitattributes say. A new branch starts from "main".
 */
export function importCommit(
  repo: BareRepo,
  branch: string,
  files: Files,
  message = "Change some files",
) {
  const parent = repo.tip(branch) ?? repo.tip("main");
  const data = (content) => [`data ${Buffer.byteLength(content)}\n`, content, "\n"];
  const changes = Object.entries(files).flatMap(([path, content]) => {
    if (content === null) return `D ${JSON.stringify(path)}\n`;
    const mode = String(content).startsWith("#!") ? 755 : 644;
    return [`M ${mode} inline ${JSON.stringify(path)}\n`, ...data(content)];
  });
  const stream = [
    `commit refs/heads/${branch}\ncommitter maintainer <maintainer@example.com> now\n`,
    ...data(`${message}\n`),
    parent ? `from ${parent}\n` : "",
    ...changes,
  ];

  const settings = ["fastimport.unpackLimit=0", "core.fsync=none"].flatMap((it) => ["-c", it]);
  execFileSync("git", [...settings, "fast-import", "--quiet", "--date-format=now"], {
    ...{ cwd: repo.dir, env: GIT_ENV },
    input: Buffer.concat(stream.map((it) => Buffer.from(it))),
  });
  return repo.tip(branch);
}
