import { readdirSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { upkeepConfig } from "../../src/config/upkeep.ts";
import { BareRepo } from "../../src/demo/github/bare-repo.ts";
import { Mirrors } from "../../src/git/mirrors.ts";
import { NO_RUN } from "../../src/store/events.ts";
import { pruneStore } from "../../src/store/retention.ts";
import { openStore } from "../../src/store/store.ts";
import { pruneMirrors } from "../../src/upkeep/mirrors.ts";
import { folderWith } from "../support/folder.ts";
import { aRun, place } from "../support/run.ts";

const retention = upkeepConfig.retention.parse({});
const daysAgo = (days: number) => Date.now() - days * 86_400_000;

/** Runs that ended 500, 40 and 1 days ago, and one that has been in review for 500. */
function history() {
  const store = openStore(folderWith(), (it) => it);
  const runs = [500, 40, 1, 500].map((days, at) => {
    const run = store.runs.create(aRun({ issue: at + 1 }));
    const logs = Array.from({ length: 2500 }, () => ({ type: "log", payload: {} }));
    store.db.transaction(() => {
      for (const log of logs) store.events.append(run, log);
      store.db.run("INSERT INTO runner_boots VALUES (?, 'boot', 2500)", run.id);
    });
    store.meta.set(`progress:${run.id}`, 1);
    store.meta.set(`label:acme/shop#${run.issue}`, 1);
    store.notices.add({ key: `${run.id}:end:1`, repo: run.repo, issue: run.issue, body: "" });
    store.notices.markSent(`${run.id}:end:1`);
    store.inbox.add(run, { key: run.id, kind: "notification", title: "News" });
    store.db.run("INSERT INTO attachments VALUES (?, 'a.png', x'00')", run.id);
    place(
      store,
      run.id,
      at < 3 ? "ended" : "review",
      { sandboxesRemoved: true },
      { movedAt: daysAgo(days) },
    );
    return run.id;
  });
  return { store, runs };
}

test("a run's events go after 30 days and the rest after 400, unless it is still going", async () => {
  const { store, runs } = history();
  await pruneStore(store, retention, Date.now());

  const kept = (table, column = "run") =>
    runs
      .map((id) =>
        Number(Boolean(store.db.get(`SELECT 1 FROM ${table} WHERE instr(${column}, ?)`, id))),
      )
      .join("");
  expect([kept("events"), kept("runner_boots"), kept("attachments")]).toEqual([
    "0011",
    "0011",
    "0001",
  ]);
  for (const it of [
    kept("runs", "id"),
    kept("inbox"),
    kept("meta", "key"),
    kept("notices", "key"),
  ]) {
    expect(it).toBe("0111");
  }
  // Without it, the label that is still on the issue would start a run again.
  expect(store.meta.get("label:acme/shop#1")).toBe("1");
});

test("events of no run go by our own clock, and a short retention renews no budget", async () => {
  const store = openStore(folderWith(), (it) => it);
  const add = (type, days) =>
    store.events.append(NO_RUN, { type, payload: {}, ts: new Date(daysAgo(days)).toISOString() });
  add("log", -9000);
  add("schedule.old", 31);
  add("schedule.new", 29);
  add("backdated", 9000);
  const tokens = { input_tokens: 0, output_tokens: 0, cache_read_tokens: 0, cache_write_tokens: 0 };
  store.spend.record({
    run: "gone",
    repo: "",
    role: "",
    provider: "",
    model: "",
    ...tokens,
    cost_usd: 5,
  });

  await pruneStore(store, retention, Date.now());
  expect(store.events.read({}).map(({ type }) => type)).toEqual(["schedule.new", "backdated"]);
  await pruneStore(store, { ...retention, runs: 1 }, Date.now() + 1000);
  expect(store.spend.usd({})).toBe(5);
});

test("mirrors lose old work and leftovers, and go when nothing uses them", async () => {
  const { store, runs } = history();
  const origin = new BareRepo(join(folderWith(), "origin.git"), "main");
  const commit = origin.commit("main", { "a.txt": "a" });
  const mirrors = new Mirrors(folderWith());
  for (const name of ["acme/shop", "acme/unused", "acme/skills"]) {
    await mirrors.of(name).update({ url: origin.dir, token: async () => "" });
    if (name !== "acme/skills") utimesSync(join(mirrors.of(name).dir, "FETCH_HEAD"), 1, 1);
  }
  const mirror = mirrors.of("acme/shop");
  for (const id of runs) await mirror.setWork(id, commit);
  for (const name of ["incoming-old.bundle", "incoming-new.bundle", "packed-refs.lock"]) {
    writeFileSync(join(mirror.dir, name), "");
    if (!name.includes("new")) utimesSync(join(mirror.dir, name), 1, 1);
  }

  expect(await pruneMirrors({ store, mirrors }, retention, Date.now())).toEqual(["acme/unused"]);
  expect(await mirrors.names()).toEqual(["acme/shop", "acme/skills"]);
  expect(await Promise.all(runs.map((id) => mirror.work(id)))).toEqual([
    undefined,
    undefined,
    commit,
    commit,
  ]);
  expect(readdirSync(mirror.dir).filter((it) => /lock|bundle/.test(it))).toEqual([
    "incoming-new.bundle",
  ]);
});
