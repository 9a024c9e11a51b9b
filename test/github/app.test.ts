import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { Mirror } from "../../src/git/mirror.ts";
import { GitHub } from "../../src/github/github.ts";
import { getIssue, lastEdit } from "../../src/github/issues.ts";
import { createLogin } from "../../src/github/login.ts";
import { APP_BOT, enterpriseWithApp } from "../support/github-app.ts";
import { FIX, githubTest as test } from "../support/world.ts";

async function clientOf({ config }) {
  const github = new GitHub(
    config.api_url,
    await createLogin(config),
    new AbortController().signal,
  );
  return github.repo("acme/shop");
}

test("an App's token is shared, and renewed when it is refused or near its end", async ({
  world,
}) => {
  const app = await enterpriseWithApp(world);
  const repo = await clientOf(app);
  world.repo.openIssue("Read me");
  // A token that is brand new is refused at first, and another would be too.
  app.lagMs = 1500;

  await Promise.all(Array.from({ length: 50 }, () => getIssue(repo, 1)));
  expect(app.tokens).toHaveLength(1);

  // The App was installed anew, and its next token has five minutes left.
  world.github.revokeToken(app.tokens[0]);
  Object.assign(app, { installation: 8, lifeMs: 300_000, lagMs: 0 });
  expect((await getIssue(repo, 1)).title).toBe("Read me");

  const nearItsEnd = app.tokens.at(-1);
  expect(await repo.remote("").token()).not.toBe(nearItsEnd);
  expect(await lastEdit(repo, 1)).toBe("never");
  expect(app.paths).toContain("/api/graphql");
});

test("an App on Enterprise Server obeys its own label, and outlasts its token", async ({
  world,
}) => {
  const app = await enterpriseWithApp(world);
  const go = join(world.dir, "go");
  await world.serve(
    { command: `emit_status CODING at-work; until test -f ${go}; do sleep 0.1; done; ${FIX}` },
    { github: { ...app.config, token: undefined } },
  );
  const other = world.follow(world.repo.openIssue("No").label("agent:spawn", "other[bot]"));
  const story = world.follow(
    world.repo.openIssue("Yes", "", APP_BOT).label("agent:spawn", APP_BOT),
  );

  await story.says();
  const early = [...app.tokens];
  for (const token of early) world.github.revokeToken(token);
  writeFileSync(go, "");

  const pull = await story.pullRequest();
  expect(pull.author).toBe(APP_BOT);
  expect(world.repo.git.git("log", "-1", "--format=%an %ae", pull.head)).toMatch(
    /^dock\[bot\] \d+\+dock\[bot\]@users\.noreply\./,
  );
  expect(app.tokens.length).toBeGreaterThan(early.length);
  expect(await other.run()).toBeUndefined();
});

test("git asks once for another token when its own has been revoked", async ({ world }) => {
  const mirror = new Mirror(join(world.dir, "mirror.git"));
  const remoteWith = (renew) => {
    let current = "revoked";
    const token = async (refused) => {
      if (refused) current = renew(refused);
      return current;
    };
    return { url: `${world.github.url}/${world.repo.name}.git`, token };
  };

  await expect(mirror.update(remoteWith((it) => `${it}-too`))).rejects.toThrow("refuses the login");
  await mirror.update(remoteWith(() => world.githubToken));
  expect(await mirror.branch("main")).toBe(world.repo.git.tip("main"));
});
