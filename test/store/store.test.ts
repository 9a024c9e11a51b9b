import { expect, test } from "vitest";
import { failureOf } from "../../src/runs/effects/errors.ts";
import { isLocked, lockDataDir } from "../../src/store/lock.ts";
import { openStore } from "../../src/store/store.ts";
import { folderWith } from "../support/folder.ts";
import { aRun } from "../support/run.ts";

const open = (dir = folderWith()) => openStore(dir, (value) => value);
const logs = (...messages) => messages.map((message) => ({ type: "log", payload: { message } }));

test("a replayed batch adds only what is new", async () => {
  const { events } = open();
  events.appendBatch(aRun(), "boot", 1, logs("a", "b"));
  events.appendBatch(aRun(), "boot", 1, logs("a", "b", "c"));
  await events.appendBatch(aRun(), "next boot", 1, logs("d"));

  expect(events.read({}).map(({ payload }) => payload.message)).toEqual(["a", "b", "c", "d"]);
});

test("listeners hear each event once and as it is stored, wherever it came from", async () => {
  const { events } = open();
  const heard = [];
  events.subscribe((page) => heard.push(...page));

  await events.appendBatch(aRun(), "boot", 1, logs("a", "b"));
  await expect.poll(() => heard).toHaveLength(2);
  const batch = events.appendBatch(aRun(), "boot", 3, logs("d"));
  events.append(aRun(), logs("c")[0]);
  await batch;
  events.append(aRun(), logs("e")[0]);

  await expect.poll(() => heard).toEqual(events.read({}));
  expect(heard.map(({ payload }) => payload.message).join("")).toBe("abcde");
});

test("a listener never hears an event that was rolled back", async () => {
  const { db, events } = open();
  const heard = [];
  events.subscribe((page) => heard.push(...page.map(({ payload }) => payload.message)));

  const failing = () => {
    events.append(aRun(), logs("lost")[0]);
    throw new Error("rolled back");
  };
  expect(() => db.transaction(failing)).toThrow();
  events.append(aRun(), logs("kept")[0]);
  await expect.poll(() => heard).toEqual(["kept"]);
});

test("an issue cannot have two live runs", () => {
  const { runs } = open();
  runs.create(aRun());
  expect(() => runs.create(aRun())).toThrow("UNIQUE");
});

test("a database from a newer release is refused, not changed", () => {
  const dir = folderWith();
  open(dir).db.run("INSERT INTO migrations VALUES ('999-future.sql')");
  expect(() => open(dir)).toThrow("newer issuedock");
});

test("a transaction inside another is rolled back alone", () => {
  const { db, meta } = open();
  db.transaction(() => {
    meta.set("outer", "kept");
    const inner = () => {
      meta.set("inner", "lost");
      throw new Error("rolled back");
    };
    expect(() => db.transaction(inner)).toThrow("rolled back");
  });

  expect([meta.get("outer"), meta.get("inner")]).toEqual(["kept", undefined]);
});

test("a NUL cuts no text short", () => {
  const { meta } = open();
  meta.set("a", "before\0after");

  expect(meta.get("a")).toBe("before\uFFFDafter");
  expect(meta.get("a\0b")).toBeUndefined();
});

test("a full or locked database is an outage, and a broken rule is not", () => {
  const dir = folderWith();
  const [{ db, meta }, other] = [open(dir), open(dir)];
  const kindOf = (work) => {
    try {
      work();
    } catch (error) {
      return failureOf(error).kind;
    }
  };

  expect(kindOf(() => db.run("INSERT INTO meta VALUES (NULL, NULL)"))).toBe("unknown");
  db.pragma("busy_timeout = 0");
  expect(other.db.transaction(() => kindOf(() => db.transaction(() => 1)))).toBe("transient");
  db.pragma(`max_page_count = ${db.pragma("page_count")}`);
  expect(kindOf(() => db.transaction(() => meta.set("a", "a".repeat(1e6))))).toBe("transient");
});

test("a data folder is locked until its holder lets go", () => {
  const dir = folderWith();
  const lock = lockDataDir(dir);
  expect(isLocked(dir)).toBe(true);
  expect(() => lockDataDir(dir)).toThrow("Another orchestrator");

  lock.release();
  expect(isLocked(dir)).toBe(false);
});
