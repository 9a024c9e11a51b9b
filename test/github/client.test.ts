import { setMaxListeners } from "node:events";
import { expect } from "vitest";
import { listComments } from "../../src/github/comments.ts";
import { rateLimitMs } from "../../src/github/errors.ts";
import { GitHub } from "../../src/github/github.ts";
import { getIssue, lastEdit, listChanged } from "../../src/github/issues.ts";
import { Pacer } from "../../src/github/pacer.ts";
import { clientFor } from "../support/exercise-github.ts";
import { localServer } from "../support/local-server.ts";
import { test } from "../support/world.ts";

test("a list that grows past a full page is not hidden by its ETag, and is free until then", async ({
  world,
}) => {
  const repo = clientFor(world);
  const issue = world.repo.openIssue("Busy");
  for (let count = 0; count < 100; count++) issue.comment("Me too");
  for (const _ of [1, 2]) await listComments(repo, 1);

  world.github.charged.length = 0;
  expect(await listComments(repo, 1)).toHaveLength(100);
  expect(world.github.charged).toEqual([]);

  issue.comment("/agent stop");
  expect(await listComments(repo, 1)).toHaveLength(101);
});

test("a rate limit is waited out", async ({ world }) => {
  const limits = [
    { status: 403, headers: { "retry-after": "1" }, body: { message: "secondary rate limit" } },
  ];
  world.github.intercept = (_request, proceed) => limits.shift() ?? proceed();
  world.repo.openIssue("Still there");

  expect((await getIssue(clientFor(world), 1)).title).toBe("Still there");
});

test("an issue is gone only when its repository can still be read", async ({ world }) => {
  const repo = clientFor(world);
  world.repo.openIssue("Kept");
  world.repo.openIssue("Deleted").deleted = true;
  world.github.renameRepo(world.repo, "acme/store");

  expect((await getIssue(repo, 1)).title).toBe("Kept");
  expect(await getIssue(repo, 2)).toBeUndefined();
  world.repo.people.clear();
  await expect(getIssue(repo, 1)).rejects.toThrow("Not Found");
});

test("writes stay under GitHub's limits, and routine ones leave room for the rest", () => {
  let now = 0;
  const pacer = new Pacer(() => now);
  const writes = [];
  for (; now < 3_600_000; now += 100) if (pacer.tryTurn(true)) writes.push(now);

  expect(writes.filter((at) => at < 60_000)).toHaveLength(75);
  expect(writes).toHaveLength(480);

  const fresh = new Pacer(() => now);
  while (fresh.hasRoomForRoutine()) fresh.tryTurn(true);
  expect(fresh.tryTurn(true)).toBe(true);
});

function clientAt(url: string) {
  const { signal } = new AbortController();
  setMaxListeners(0, signal);
  return new GitHub(url, async () => "t", signal);
}

test.for([
  [
    "cut short",
    "application/json",
    (response) => response.write('[{"id":', () => response.destroy()),
  ],
  ["a proxy's page", "text/html", (response) => response.end("<h1>Sign in</h1>")],
])("an answer that is %s is never read as an empty list", async ([, type, send]) => {
  const { url } = await localServer((_request, response) =>
    send(response.writeHead(200, { "content-type": type, etag: '"1"' })),
  );
  await expect(listComments(clientAt(url).repo("a/b"), 1)).rejects.toThrow("cut short");
});

test("an ETag that is no digest of GitHub's is sent back as it came", async () => {
  const sent = [];
  const { url } = await localServer(({ headers }, response) => {
    sent.push(headers["if-none-match"]);
    const status = sent.length > 1 ? 304 : 200;
    response
      .writeHead(status, { "content-type": "application/json", etag: '"7"' })
      .end('[{"id":1}]');
  });
  const tokens = ["old", "new"];
  const repo = new GitHub(url, async () => tokens.shift(), new AbortController().signal).repo(
    "a/b",
  );

  for (const _ of [1, 2]) expect(await listComments(repo, 1)).toMatchObject([{ id: 1 }]);
  expect(sent).toEqual([undefined, '"7"']);
});

test.for([
  [{ "retry-after": "7" }, 0, 7000],
  [{ "retry-after": "0" }, 0, 1000],
  [{ "retry-after": "Thu, 01 Jan 1970 00:01:00 GMT" }, 0, 50_000],
  [{ "x-ratelimit-remaining": "0", "x-ratelimit-reset": "40" }, 0, 30_000],
  [
    {
      "x-ratelimit-remaining": "0",
      "x-ratelimit-reset": "90",
      date: new Date(80_000).toUTCString(),
    },
    0,
    10_000,
  ],
  [{ "x-ratelimit-remaining": "0" }, 0, 60_000],
  [{}, 2, 240_000],
  [{}, 20, 3_600_000],
])("a rate limit with %j, met %i times before, means %i ms", ([headers, before, ms]) => {
  const error = Object.assign(new Error("Slow down"), { response: { status: 429, headers } });
  expect(rateLimitMs(error, 10_000, before)).toBe(ms);
});

test("many requests go a few at a time, and share one back-off", async () => {
  const seen = { open: 0, most: 0, refused: 0, until: 0 };
  const { url } = await localServer((_request, response) => {
    seen.until ||= Date.now() + 900;
    seen.most = Math.max(seen.most, ++seen.open);
    const limited = Date.now() < seen.until;
    seen.refused += Number(limited);
    setImmediate(() => {
      seen.open--;
      response.writeHead(limited ? 429 : 200, {
        "content-type": "application/json",
        "retry-after": "1",
      });
      response.end("[]");
    });
  });
  const github = clientAt(url);
  await Promise.all(
    Array.from({ length: 200 }, (_, at) => listComments(github.repo(`a/${at}`), 1)),
  );

  expect(seen.most).toBeLessThanOrEqual(16);
  expect(seen.refused).toBeLessThanOrEqual(16);
});

test("a long list of issues is read whole, and costs no quota again", async ({ world }) => {
  const repo = clientFor(world);
  for (let count = 0; count < 300; count++) world.repo.openIssue("Old");
  await listChanged(repo, undefined);

  const statuses = [];
  world.github.intercept = (_request, proceed) => {
    const answer = proceed();
    statuses.push(answer.status);
    return answer;
  };
  expect(await listChanged(repo, undefined)).toHaveLength(300);
  expect(statuses).toEqual([304, 304, 304]);
});

test("GraphQL's refusal is an unknown edit, and its rate limit is tried again", async ({
  world,
}) => {
  const answers = ["FORBIDDEN", "RATE_LIMITED"].map((type) => ({
    errors: [{ type, message: type }],
  }));
  world.github.intercept = () => ({ status: 200, body: answers.shift() });

  expect(await lastEdit(clientFor(world), 1)).toBe("unknown");
  await expect(lastEdit(clientFor(world), 1)).rejects.toThrow("RATE_LIMITED");
});
