// Tests that stand in a Rust source file are moved between the base and the change without its code.
import { expect, test } from "vitest";
import { parseRust, textOf, withTestsOf } from "../../src/gate/rust-tests.ts";
import { findUntestedLines } from "../../src/gate/untested-lines.ts";
import { openRig } from "./rig.ts";

const CODE = "pub fn total() -> u8 { 1 }";
const TESTS = "#[cfg(test)]\nmod tests {\n    #[test]\n    fn adds() {}\n}";

const parsed = (source: string) => parseRust(Buffer.from(source).toString("latin1"));

test.for([
  TESTS,
  "#[cfg(test)] mod tests;",
  "/// Helps.\n#[cfg(test)]\n#[macro_use]\npub(crate) mod helpers;",
  '#[cfg(all(test, feature = "std"))] mod tests {}',
  "#[cfg(all(unix, test))] mod tests {}",
  "#[cfg(test)] use crate::{a, b};",
  "#[cfg(test)] const CART: Cart = Cart { lines: 0 };",
  "#[cfg(test)] const fn cart() -> Cart { Cart { lines: 0 } }",
  "#[test]\n#[should_panic]\nfn adds() { let _: [u8; 1] = [0; 1]; }",
  '#[tokio::test(flavor = "multi_thread")] async fn adds() {}',
  '#[test] fn text() { "}\\"}"; r"\\"; br##"}"#}"##; }',
  "#[test] fn characters<'a>(_: &'a u8) { '}'; b'\\''; '\"'; '\\u{7d}'; ['é','}']; }",
  "#[test] fn comments() { // }\n /* } /* } */ } */ }",
])("%s is a test", (source) => {
  const file = parsed(`#![no_std]\n${CODE}\n${source}\n${CODE}\n`);

  expect(Buffer.from(textOf(file, "tests"), "latin1").toString()).toBe(source);
  expect(textOf(file, "code")).toBe(`#![no_std]\n${CODE}\n${CODE}\n`);
});

test.for([
  "#[cfg(not(test))] fn now() {}",
  "#[cfg(any(test, unix))] fn now() {}",
  "#[cfg(all(unix, not(test)))] fn now() {}",
  "#[cfg(all(unix, any(a, test, b)))] fn now() {}",
  '#[cfg(feature = "test")] fn now() {}',
  "#[cfg_attr(test, derive(Debug))] struct Cart;",
  "// #[test]\nfn now() {}",
  'const TEXT: &str = "#[test] fn a() {}";',
])("%s is not a test", (source) => {
  expect(textOf(parsed(source), "tests")).toBe("");
});

test.for([
  `mod inner {\n${TESTS}\n}`,
  "macro_rules! case { ($name:ident) => { #[test] fn $name() {} }; }",
  "#[cfg(test)] mod tests {",
  "fn total() {} }",
])("the tests of %s cannot be told apart", (source) => {
  expect(parsed(source)).toBeUndefined();
});

test("tests keep their place, and new ones come last", () => {
  const old = parsed("#[cfg(test)] mod macros { 1 }\nmod old;\n#[test] fn gone() {}\n// End");
  const now = parsed("mod new;\n#[cfg(test)] mod macros { 2 }\n#[test] fn added() {}\n");

  expect(withTestsOf(old, now)).toBe(
    "\n#[cfg(test)] mod macros { 2 }\nmod old;\n// End\n#[test] fn added() {}",
  );
});

function library(total: number, expected: number) {
  return `pub fn total() -> u8 { ${total} }\n\n#[cfg(test)]\nmod tests {\n    expect!(${expected});\n}\n`;
}

/** It passes if the library's total is the one that its test expects. */
const VERIFY = {
  verify: "test $(grep -o '[ (][0-9][ )]' src/lib.rs | tr -d ' ()' | uniq | wc -l) = 1",
};

test("the gate tries a source file's new tests on its old code, and the reverse", async () => {
  const rig = await openRig("process", { "src/lib.rs": library(1, 1) });

  const { pull, report, built } = await rig.gate({ "src/lib.rs": library(2, 2) }, VERIFY);
  const untested = await findUntestedLines({ built, report }, rig.requester, rig.parts);

  expect(pull).toMatch(/With the change's tests in `src\/lib.rs`, .* \*\*fails before and passes/);
  expect(pull).toContain("no longer hold**: with the tests in `src/lib.rs` as on the base");
  expect(untested).toMatchObject({ hunks: 1, noticed: 1 });
});

test("the tests of a new source file are not said to have run on the base", async () => {
  const rig = await openRig("process", { "src/lib.rs": library(1, 1) });

  const { pull } = await rig.gate({ "src/cart.rs": library(2, 2) }, VERIFY);

  expect(pull).toContain("The new or changed tests were not run against the base: `src/cart.rs`");
});
