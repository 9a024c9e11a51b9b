import { expect, test } from "vitest";
import { folderWith } from "../support/folder.ts";
import { collect } from "./collect.ts";

const REPORT = `<testsuite name="cart"><testcase classname="cart" name="adds"/></testsuite>`;

test("node:test gives each test's result", async () => {
  const root = folderWith({
    "a.test.js": `const { test } = require("node:test");
      test("passes", () => {});
      test("asserts", () => require("node:assert").equal(1, 2));`,
  });
  const { results } = await collect(root, "node --test");
  expect(results).toEqual({ "a.test.js › passes": "passed", "a.test.js › asserts": "assertion" });
});

test("a report counts only if the command wrote it", async () => {
  const root = folderWith({ "old.xml": REPORT });
  expect((await collect(root, "true", { testReport: "*.xml" })).run).toBeUndefined();

  const { results } = await collect(root, "cp old.xml new.xml", { testReport: "*.xml" });
  expect(results).toEqual({ "cart › adds": "passed" });
});
