import { appendFileSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pino } from "pino";
import { expect, vi } from "vitest";
import { Project } from "../../src/cli/project.ts";
import { answerText, bodyOf } from "../../src/gateway/http.ts";
import { Commenter } from "../../src/github/comments.ts";
import { GitHub } from "../../src/github/github.ts";
import { EventAllowance } from "../../src/protocol/event-limits.ts";
import { EventFile } from "../../src/runner/event-file.ts";
import { serveMonitor } from "../../src/runner/monitor.ts";
import { Outbox } from "../../src/runner/outbox.ts";
import { Reporter } from "../../src/runs/report/reporter.ts";
import { folderWith } from "../support/folder.ts";
import { localServer } from "../support/local-server.ts";
import { aRun, place } from "../support/run.ts";
import { test } from "../support/world.ts";

test("a sandbox is slowed to 5,000 events or 8 MB a second, and has 256 MB in all", () => {
  const secondsFor = (batches, events, bytes) => {
    const allowance = new EventAllowance();
    let now = 1e6;
    for (let sent = 0; sent < batches; sent++) now += allowance.spend(events, bytes, now);
    return [Math.round((now - 1e6) / 1000), allowance.exhausted];
  };
  expect(secondsFor(50, 100, 5000)).toEqual([0, false]);
  expect(secondsFor(550, 100, 5000)).toEqual([10, false]);
  expect(secondsFor(33, 1, 8 * 2 ** 20)).toEqual([32, true]);
});

test("a runner that cannot send keeps 100,000 events, and says once that it dropped more", async () => {
  const outbox = new Outbox();
  const added = Array.from({ length: 100_050 }, () => outbox.add({ type: "log", payload: {} }));
  const sent = [];
  outbox.connect(({ firstSeq, events }) => {
    sent.push(...events);
    queueMicrotask(() => outbox.acknowledge(firstSeq + events.length - 1));
  });

  expect((await Promise.all(added)).filter(Boolean)).toHaveLength(100_000);
  expect(sent.slice(100_000)).toMatchObject([{ payload: { code: "flood" } }]);
});

test("the event file outlasts a flood, a legacy encoding and being replaced", () => {
  vi.useFakeTimers({ toFake: ["setInterval"] });
  const path = join(folderWith(), "events.jsonl");
  let events = [];
  const file = new EventFile(path, (event) => events.push(event));
  vi.useRealTimers();
  const after = (change) => {
    events = [];
    change();
    file.flush();
    return events.map(({ type, payload }) => payload.code ?? type);
  };

  const flood = after(() => appendFileSync(path, '{"type":"a"}\n'.repeat(500_000)));
  expect(flood).toContain("flood");
  expect(flood.length).toBeLessThan(110_000);
  expect(after(() => appendFileSync(path, '{"type":"log","line":"grüß"}\n', "latin1"))).toEqual([
    "encoding",
    "log",
  ]);
  rmSync(path);
  expect(after(() => mkdirSync(path))).toEqual(["bad_event"]);
});

test("a body past its limit is refused, and one saved on Windows is read", async () => {
  const monitor = await serveMonitor(async () => true);
  const post = async (url, body) => (await fetch(url, { method: "POST", body })).status;
  const { url: gateway } = await localServer(async (request, response) => {
    try {
      for await (const _ of bodyOf(request, 2 ** 20, "The change"));
      response.end();
    } catch ({ status, message }) {
      answerText(response, status, message);
    }
  });

  expect(
    await post(`${monitor}/api/event`, Buffer.from('\ufeff{"type":"log"}\r\n', "utf16le")),
  ).toBe(200);
  expect(await post(`${monitor}/api/event`, " ".repeat(2 ** 20))).toBe(400);
  expect(await post(`${monitor}/api/event`, " ".repeat(2 ** 20 + 1))).toBe(413);
  expect(await post(gateway, Buffer.alloc(2 ** 20))).toBe(200);
  expect(await post(gateway, Buffer.alloc(2 ** 20 + 1))).toBe(413);
});

test("an hour of 50 busy runs stays within GitHub's limits, and failures go first", async ({
  world,
  onTestFinished,
}) => {
  vi.useFakeTimers({ toFake: ["Date"] });
  const stopping = new AbortController();
  onTestFinished(() => {
    stopping.abort();
    vi.useRealTimers();
  });
  const { config, store, masker } = new Project(world.configFile);
  const { signal } = stopping;
  const github = new GitHub(world.github.url, async () => world.githubToken, signal);
  const commenter = new Commenter("secret");
  const log = pino({ enabled: false });
  const reporter = new Reporter({ config, store, masker, github, commenter, signal, log });
  reporter.start();

  const writes = [];
  world.github.intercept = ({ method, body }, proceed) => {
    if (method !== "GET")
      writes.push({ at: Date.now(), isFailure: body.body.endsWith("It failed") });
    return proceed();
  };
  const runs = Array.from({ length: 50 }, () => {
    const { id } = store.runs.create(aRun({ issue: world.repo.openIssue("Busy").number }));
    return place(store, id, "working");
  });

  const start = Date.now();
  for (let second = 0; second < 3600; second += 30) {
    vi.setSystemTime(start + second * 1000);
    for (const { id, repo, issue, ...run } of runs) {
      const payload = { status: "CODING", detail: `Second ${second}` };
      store.events.append({ id, repo, issue, ...run }, { type: "status", payload });
      if (second === 3000) store.notices.add({ key: id, repo, issue, body: "It failed" });
    }
    await sleep(1);
    await reporter.flush();
  }

  const mostWithin = (ms) =>
    Math.max(
      ...writes.map(({ at }) => writes.filter((it) => it.at >= at && it.at < at + ms).length),
    );
  expect(mostWithin(60_000)).toBeLessThan(80);
  expect(mostWithin(3_600_000)).toBeLessThan(500);
  expect(writes.filter(({ isFailure }) => isFailure).map(({ at }) => at - start)).toEqual(
    Array(50).fill(3_000_000),
  );
  // Progress is shown all through the hour, and for each run.
  expect(
    writes.filter(({ at, isFailure }) => !isFailure && at - start > 3_100_000).length,
  ).toBeGreaterThan(10);
  expect(world.repo.issues.filter(({ comments }) => comments.length < 2)).toEqual([]);
});
