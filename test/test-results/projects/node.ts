// Small projects for Node's runners. Each has a pass, a failed assertion, an error, a skip and a
// file that does not load.
const BROKEN = `require("./no-such-module");`;

export const nodeTest = {
  files: {
    "test/cart.test.js": `
      const { describe, it, test } = require("node:test");
      const assert = require("node:assert");
      describe("cart", () => {
        it("adds", () => {});
        it("adds", () => assert.equal(1 + 1, 3));
        it("throws", () => null.length);
        it.skip("waits", () => {});
      });
      test("is to do", { todo: true }, () => assert.fail());
      test("fails alone", async (t) => {
        await t.test("child", () => {});
        assert.ok(false);
      });
      test("is slow", { timeout: 10 }, () => new Promise((done) => setTimeout(done, 300)));`,
    "test/broken.test.js": BROKEN,
  },
  results: {
    "test/broken.test.js": "load",
    "test/cart.test.js › cart › adds": "passed",
    "test/cart.test.js › cart › adds (2)": "assertion",
    "test/cart.test.js › cart › throws": "error",
    "test/cart.test.js › cart › waits": "skipped",
    "test/cart.test.js › is to do": "skipped",
    "test/cart.test.js › fails alone › child": "passed",
    "test/cart.test.js › fails alone": "assertion",
    "test/cart.test.js › is slow": "timeout",
  },
};

/** For Jest, Vitest and Bun. */
export const expectStyle = {
  files: {
    "package.json": "{}",
    "test/cart.test.js": `
      describe("cart", () => {
        it("adds", () => {});
        it("adds", () => expect(1 + 1).toBe(3));
        it("throws", () => null.length);
        it.skip("waits", () => {});
        it.todo("is to do");
        it.each([1, 2])("holds %i", () => {});
      });
      it("is slow", () => new Promise((done) => setTimeout(done, 300)), 10);`,
    "test/broken.test.js": BROKEN,
  },
  results: {
    "test/broken.test.js": "load",
    "test/cart.test.js › cart › adds": "passed",
    "test/cart.test.js › cart › adds (2)": "assertion",
    "test/cart.test.js › cart › throws": "error",
    "test/cart.test.js › cart › waits": "skipped",
    "test/cart.test.js › cart › is to do": "skipped",
    "test/cart.test.js › cart › holds 1": "passed",
    "test/cart.test.js › cart › holds 2": "passed",
    "test/cart.test.js › is slow": "timeout",
  },
};

export const mocha = {
  files: {
    "test/cart.js": `
      const assert = require("node:assert");
      describe("cart", () => {
        it("adds", () => {});
        it("adds", () => assert.equal(1 + 1, 3));
        it("throws", () => null.length);
        it.skip("waits", () => {});
        it("is slow", () => new Promise((done) => setTimeout(done, 300))).timeout(10);
      });`,
    "other/broken.js": BROKEN,
    "other/hook.js": `describe("shop", () => { before(() => null.x); it("opens", () => {}); });`,
  },
  results: {
    "test/cart.js › cart › adds": "passed",
    "test/cart.js › cart › adds (2)": "assertion",
    "test/cart.js › cart › throws": "error",
    "test/cart.js › cart › waits": "skipped",
    "test/cart.js › cart › is slow": "timeout",
  },
};

export const ava = {
  files: {
    "package.json": "{}",
    "test/cart.js": `
      const test = require("ava").default ?? require("ava");
      test("adds", (t) => t.pass());
      test("asserts", (t) => t.is(1 + 1, 3));
      test("throws", () => null.length);
      test.skip("waits", () => {});
      test.failing("is known to fail", (t) => t.fail());`,
    "test/broken.js": BROKEN,
  },
  results: {
    "test/broken.js": "load",
    "test/cart.js › adds": "passed",
    "test/cart.js › asserts": "assertion",
    "test/cart.js › throws": "error",
    "test/cart.js › waits": "skipped",
    "test/cart.js › is known to fail": "skipped",
  },
};

export const tape = {
  files: {
    "test/cart.js": `
      const test = require("tape");
      test("adds", async (t) => { t.equal(1, 1); t.equal(2, 2); });
      test("asserts", async (t) => { t.equal(1, 1); t.equal(1 + 1, 3); });
      test("waits", { skip: true }, () => {});
      test("is to do", { todo: true }, async (t) => t.fail());
      test("throws", async () => null.length);`,
  },
  results: {
    adds: "passed",
    asserts: "assertion",
    waits: "skipped",
    "is to do": "skipped",
    throws: "error",
  },
};

export const tap = {
  files: {
    "package.json": "{}",
    "test/cart.js": `
      const { test } = require("tap");
      test("adds", async (t) => { t.equal(1, 1); t.equal(2, 2); });
      test("asserts", async (t) => { t.equal(1, 1); t.equal(1 + 1, 3); });
      test("waits", { skip: true }, () => {});
      test("throws", async () => null.length);`,
    "test/broken.js": BROKEN,
  },
  results: {
    "test/broken.js": "error",
    "test/cart.js › adds": "passed",
    "test/cart.js › asserts": "assertion",
    "test/cart.js › waits": "skipped",
    "test/cart.js › throws": "error",
  },
};
