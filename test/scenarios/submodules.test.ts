import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { execaSync } from "execa";
import { expect } from "vitest";
import { GIT_ENV } from "../../src/demo/github/bare-repo.ts";
import { FIX, test, type World } from "../support/world.ts";

/** Commits submodules to a repository's main branch, as `{ path: [url, repository] }`. */
function addSubmodules(world: World, repo, modules) {
  const cwd = mkdtempSync(join(world.dir, "clone-"));
  const git = (...args) => execaSync("git", args, { cwd, env: GIT_ENV, extendEnv: false });
  git("clone", repo.git.dir, ".");

  for (const [path, [url, inner]] of Object.entries(modules)) {
    git("config", "--file=.gitmodules", `submodule.${path}.path`, path);
    git("config", "--file=.gitmodules", `submodule.${path}.url`, url);
    git("update-index", "--add", "--cacheinfo", `160000,${inner.git.tip("main")},${path}`);
  }
  git("add", ".gitmodules");
  git("commit", "--message", "Add submodules");
  git("push", "origin", "main");
}

test("submodules of allowed repositories work, and the others say why not", async ({ world }) => {
  const [lib, deep, , unlisted] = ["lib", "deep", "unrelated", "unlisted"].map((name) =>
    world.github.createRepo(`acme/${name}`, { name }),
  );
  addSubmodules(world, lib, { deep: ["../deep.git", deep] });
  addSubmodules(world, world.repo, {
    "vendor/lib": ["git@127.0.0.1:acme/lib.git", lib],
    private: [`${world.github.url}/acme/unlisted.git`, unlisted],
    relative: ["../unlisted.git", unlisted],
  });

  const reads = (repo) => `git ls-remote gateway:submodules/acme/${repo}.git >/dev/null 2>&1`;
  await world.serve(
    {
      command: `${FIX}; ${reads("lib")} && ! ${reads("unrelated")} && cat vendor/lib/deep/name > seen`,
      verify: "grep lib vendor/lib/name && grep deep vendor/lib/deep/name",
      // So that git gets as far as being asked for a login.
      egress: [new URL(world.github.url).host],
      repairs: 0,
    },
    { repos: ["acme/shop", "acme/lib", "acme/deep", "acme/unrelated"] },
  );
  const story = world.labelIssue();
  const pull = await story.pullRequest();

  expect(story.file("seen")).toBe("deep");
  expect(world.repo.git.git("diff", "--name-only", "main", pull.head)).toBe("seen\nsrc/cart.js");
  const [first, second] = (await story.payloads("error")).map(({ message }) => message);
  expect(first).toMatch(/submodule private .* Add acme\/unlisted to `repos`.*It needs a login/s);
  expect(second).toMatch(/submodule relative .* Add acme\/unlisted to `repos`/);
});
