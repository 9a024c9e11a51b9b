import { expect } from "vitest";
import { reportCheck } from "../../src/demo/github/checks.ts";
import { review } from "../../src/demo/github/reviews.ts";
import { BOT } from "../../src/demo/github/stand-in.ts";
import { mayChangeWorkflows } from "../../src/github/access.ts";
import { listChecks, rerunOnce } from "../../src/github/checks.ts";
import { Commenter } from "../../src/github/comments.ts";
import { GitHub } from "../../src/github/github.ts";
import { getIssue, listChanged, listEvents } from "../../src/github/issues.ts";
import { ensureLabels } from "../../src/github/labels.ts";
import { mergePull } from "../../src/github/merge.ts";
import { addReviewersAndLabels, getPull, openPull } from "../../src/github/pulls.ts";
import { openBlockers, openSubIssue } from "../../src/github/relations.ts";
import { canWrite, getRepository } from "../../src/github/repository.ts";
import { listReviews } from "../../src/github/reviews.ts";
import { rulesOn } from "../../src/github/rules.ts";

const WRITES = { contents: "write", issues: "write", pull_requests: "write" };

/** What each kind of token may do, for `issueToken`. */
export const LOGINS = {
  "a classic token": {},
  "a fine-grained token": { permissions: { ...WRITES, actions: "read", statuses: "read" } },
  "a token that cannot read CI": { permissions: WRITES },
};

/** The product's own GitHub client, for the world's repository. */
export function clientFor(world, token = world.githubToken) {
  return new GitHub(world.github.url, async () => token, new AbortController().signal).repo(
    world.repo.name,
  );
}

/** Makes every request that the product makes, and uses every route of the stand-in. */
export async function exerciseGitHub(world) {
  const repo = clientFor(world);
  const { api, params } = repo;
  await api.issues.create({ ...params, title: "An issue", labels: ["agent:spawn", "bug"] });
  world.repo.issue(1).unlabel("bug").edit({ title: "Renamed" });
  world.repo.git.commit("work", { "new.txt": "new" });

  await getRepository(repo);
  for (const _ of [1, 2]) await ensureLabels(repo, [{ name: "agent:spawn", description: "Go" }]);
  await Promise.all([canWrite(repo, "maintainer"), canWrite(repo, "stranger")]);
  const commenter = new Commenter("secret");
  await commenter.edit(repo, (await commenter.postOnce(repo, 1, "key", "One")).id, "key", "Two");
  await commenter.postOnce(repo, 1, "key", "Three");

  const pull = { branch: "work", base: "main", title: "A change" };
  await openPull(repo, { ...pull, text: { above: "Closes #1", section: "Draft" } });
  const { number } = await openPull(repo, { ...pull, text: { above: "", section: "Final" } });
  await expect(api.pulls.create({ ...params, ...pull, head: "work" })).rejects.toThrow(
    "already exists",
  );
  await addReviewersAndLabels(repo, number, {
    reviewers: ["maintainer", "acme/core"],
    labels: ["a"],
  });
  world.repo.rules.push(
    { type: "creation", branches: "locked/*" },
    { type: "max_file_size", parameters: { max_file_size: 1 } },
  );
  expect(await rulesOn(repo, "locked/a")).toMatchObject(
    world.repo.rules.map(({ type }) => ({ type })),
  );
  const { permissions } = LOGINS["a fine-grained token"];
  const granted = world.github.issueToken(BOT, {
    permissions: { ...permissions, workflows: "write" },
  });
  expect(await mayChangeWorkflows(clientFor(world, granted))).toBe(true);
  await listChanged(repo, undefined);
  await exerciseFeedback(world, repo, commenter);
  const { head } = await getPull(repo, number);
  reportCheck(world.repo.pulls()[0], {});
  expect(await mergePull(repo, number, { head, method: "merge" })).toEqual({ is: "merged" });

  expect((await getPull(repo, number)).state).toBe("merged");
  expect((await getIssue(repo, 1)).open).toBe(false);
  await Promise.all([
    listEvents(repo, 1),
    listChanged(repo, "2020-01-01T00:00:00Z"),
    getIssue(repo, 99),
  ]);
}

async function exerciseFeedback(world, repo, commenter) {
  const [pull] = world.repo.pulls();
  review(pull, { body: "Hm", comments: [{ path: "new.txt", line: 1, body: "Why?" }] });
  const thread = { pull: pull.number, thread: pull.inlineComments[0].id };
  for (const _ of [1, 2]) await commenter.replyOnce(repo, thread, "reply", "Because");
  expect(await listReviews(repo, pull.number)).toHaveLength(2);

  const place = { file: "new.txt", line: 1, endLine: 1, body: "Here", standalone: "There" };
  const found = { text: "Found", commit: world.repo.git.tip(pull.head), comments: [place] };
  for (const _ of [1, 2]) await commenter.reviewOnce(repo, pull.number, "review", found);
  expect(await listReviews(repo, pull.number)).toHaveLength(3);

  reportCheck(pull, { result: "failure", log: "boom" });
  reportCheck(pull, { kind: "status", name: "lint", log: "clean" });
  const logs = async (client) => {
    const { all } = await listChecks(client, world.repo.git.tip(pull.head));
    return Promise.all(all.map(({ log }) => log()));
  };
  expect(await logs(repo)).toEqual(["boom", "clean"]);

  const fineGrained = clientFor(
    world,
    world.github.issueToken(BOT, LOGINS["a fine-grained token"]),
  );
  expect(await logs(fineGrained)).toEqual(["test:\nboom", "clean"]);

  const head = world.repo.git.tip(pull.head);
  expect(await rerunOnce(repo, head, (await listChecks(repo, head)).all[0])).toBe("underway");

  const part = { parent: 1, title: "A part", body: "<!-- marker -->\nText", since: 0 };
  const { number } = await openSubIssue(repo, part);
  expect((await openSubIssue(repo, part)).number).toBe(number);
  world.repo.issue(1).blockedBy.push(world.repo.issue(number));
  expect(await openBlockers(repo, 1, "")).toEqual([`#${number}`]);
}
