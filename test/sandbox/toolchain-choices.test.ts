import { describe, expect, test } from "vitest";
import { unwantedTags } from "../../src/sandbox/prune.ts";
import { SharedWork } from "../../src/sandbox/shared-work.ts";
import { CATALOGUE } from "../../src/toolchains/catalogue/index.ts";
import { SERVICES } from "../../src/toolchains/catalogue/services.ts";
import { chooseRelease, offerIn } from "../../src/toolchains/sources.ts";
import {
  chooseVersion,
  pipSpecifier,
  readVersion,
  satisfies,
  tagFor,
} from "../../src/toolchains/versions.ts";
import { wantedToolchains } from "../../src/toolchains/wanted.ts";
import { environmentOf } from "../support/built-sandbox.ts";

const wanted = (...toolchains) => wantedToolchains(environmentOf({ toolchains }).toolchains);

test.for([
  [undefined, "24.1.0"],
  ["20", "20.19.0"],
  ["20.1.0", "20.1.0"],
  [">=18", "24.1.0"],
  [">=25", "25.0.0"],
  ["18 || 20", "20.19.0"],
  ["16", "18.2.1"],
  ["20.5", "20.19.0"],
  ["99", "25.0.0"],
  ["26.0.0-rc.1", "26.0.0-rc.1"],
])("the range %s takes the published version %s", ([asked, expected]) => {
  const all = ["18.2.0", "18.2.1", "20.1.0", "20.19.0", "24.1.0", "25.0.0", "26.0.0-rc.1"];
  expect(chooseVersion(all, asked, "20 || 24")).toBe(expected);
});

test.for([
  ["node", "20", "node:20-slim"],
  ["node", "^20.11", "node:20-slim"],
  ["node", "20.11", "node:20.11-slim"],
  ["node", "20.11.1", "node:20.11.1-slim"],
  ["node", "18 || 22", "node:22-slim"],
  ["python", ">=3.9", "python:3.13-slim-bookworm"],
  ["python", "3.10", "python:3.10-slim-bookworm"],
  ["python", ">=3.14", "python:3.14-slim-bookworm"],
  ["go", ">=1.22", "golang:1"],
  ["go", "1.22", "golang:1.22"],
  ["rust", "nightly", "rust:1-slim"],
  ["java", "21.0.2", "eclipse-temurin:21-jdk"],
  ["gradle", "8.5.0", "gradle:8.5"],
  ["gradle", "9.1.0", "gradle:9.1.0"],
])("%s %s is taken from the official image %s", ([name, asked, expected]) => {
  const { image, usual } = CATALOGUE[name].official;
  expect(image(tagFor(asked, usual))).toBe(expected);
});

test.for([
  ["postgres", undefined, "postgres:17"],
  ["postgres", "9.6", "postgres:9.6"],
  ["postgres", "16.4", "postgres:16.4"],
  ["mysql", "5.7", "mysql:5.7"],
  ["mysql", "10.11", "mariadb:10.11"],
])("the service %s %s is the official image %s", ([kind, asked, expected]) => {
  expect(SERVICES[kind].officialImage(asked)).toBe(expected);
});

test.for([
  [["python"], "bookworm", ["3.11"]],
  [["python@3.9"], "bookworm", ["3.11"]],
  [["python@3.12"], "trixie", ["3.13"]],
  [["python@3.14"], "trixie", ["3.13"]],
  [["java@8"], "bookworm", ["17"]],
  [["java@21"], "trixie", ["21"]],
  [["java@22"], "trixie", ["25"]],
  [["java@30"], "trixie", ["25"]],
  [["java", "gradle@8.5"], "bookworm", ["17", "4.4"]],
  [["java@21", "python@>=3.9"], "trixie", ["21", "3.13"]],
])("from Debian, %j come from %s as %j", ([toolchains, release, series]) => {
  const wishes = wanted(...toolchains);
  expect(chooseRelease(wishes)).toBe(release);
  expect(wishes.map((wish) => offerIn(release, wish).series)).toEqual(series);
});

test("a package manager brings its language, and a version that is asked for is kept", () => {
  const all = wanted("pnpm@9", "uv", "python", "python@3.12");
  expect(all.map(({ name, asked }) => [name, asked])).toEqual([
    ["python", "3.12"],
    ["node", undefined],
    ["uv", undefined],
    ["pnpm", "9"],
  ]);
});

test.for([
  ["v20.19.5", "20", true],
  ["go version go1.22.12 linux/amd64", ">=1.23", false],
  ["javac 1.8.0_402", "8", true],
  ["javac 21", "21", true],
  ["rustc 1.96.0 (abc 2026-05-01)", "stable", true],
  ["rustc 1.96.0 (abc 2026-05-01)", "nightly", false],
  ["rustc 1.99.0-nightly (abc 2026-05-01)", "nightly", true],
  ["ruby 3.1.2p20 (2022-04-12)", "~3.1", true],
  ["4.0.0-rc.42", "4.0.0-rc.42", true],
  ["Python 3.11.2", "pypy3.11", false],
])("%j is what %j asks for: %s", ([printed, asked, expected]) => {
  expect(satisfies(readVersion(printed), asked)).toBe(expected);
});

test.for([
  [undefined, ""],
  ["1.8.3", "==1.8.3"],
  ["1.8", ">=1.8.0,<1.9.0"],
  ["1'; reboot #", ""],
])("pip is given the range %j as %j", ([asked, expected]) => {
  expect(pipSpecifier(asked)).toBe(expected);
});

test("pruning keeps what is needed or was wanted lately, and all that lies under it", () => {
  const tag = (kind, digit) => `issuedock-${kind}:${digit.repeat(12)}`;
  const image = (id, parentId, tags, rest) => ({ id, parentId, tags, wantedAt: 1, ...rest });
  const images = [
    image("compiler", "", [tag("layer", "1")]),
    image("go", "compiler", [tag("layer", "2")]),
    image("step", "go", []),
    image("parked", "step", [tag("agent", "3")], { isNeeded: true }),
    image("rust", "compiler", [tag("layer", "4")], { wantedAt: 3 }),
    image("java", "compiler", [tag("layer", "5"), "someone:else"]),
  ];
  expect(unwantedTags(images, 2)).toEqual([tag("layer", "5")]);
});

describe("shared work", () => {
  function twoWaiters() {
    const shared = new SharedWork();
    const begun = [];
    const work = (task) => new Promise((finish) => begun.push({ ...task, finish }));
    const waiters = [1, 2].map(() => {
      const [stop, heard] = [new AbortController(), []];
      const task = { progress: (it) => heard.push(it), signal: stop.signal };
      return { stop, heard, result: shared.join("key", task, work) };
    });
    return { begun, waiters };
  }

  test("is done once, tells all who wait, and outlives the one who began it", async () => {
    const { begun, waiters } = twoWaiters();
    await expect.poll(() => begun.length).toBe(1);
    begun[0].progress("half way");
    waiters[0].stop.abort(new Error("stopped"));
    await expect(waiters[0].result).rejects.toThrow("stopped");

    expect(begun[0].signal.aborted).toBe(false);
    begun[0].finish("built");
    expect(await waiters[1].result).toBe("built");
    expect(waiters.map(({ heard }) => heard)).toEqual([["half way"], ["half way"]]);
  });

  test("is stopped when the last one gives up", async () => {
    const { begun, waiters } = twoWaiters();
    for (const { stop } of waiters) stop.abort();
    await Promise.allSettled(waiters.map(({ result }) => result));
    expect(begun[0].signal.aborted).toBe(true);
  });
});
