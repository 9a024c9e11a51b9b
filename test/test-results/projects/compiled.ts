// Small projects for the runners of Go, Rust, Zig and C++.
const goFile = (name, body, imports = "") =>
  `package ${name}\nimport "testing"\n${imports}\n${body}\n`;

export const go = {
  files: {
    "go.mod": "module example.test/shop\n\ngo 1.19\n",
    "cart/cart_test.go": goFile(
      "cart",
      `func TestAdds(t *testing.T) { t.Log("only when verbose") }
       func TestWaits(t *testing.T) { t.Skip() }
       func TestTable(t *testing.T) {
         t.Run("one item", func(t *testing.T) { t.Parallel() })
         t.Run("two items", func(t *testing.T) { t.Parallel(); t.Errorf("got 2, want 3") })
       }
       func TestAlone(t *testing.T) { t.Run("child", func(t *testing.T) {}); t.Fail() }`,
    ),
    "till/till_test.go": goFile("till", "func TestAdds(t *testing.T) {}"),
    "broken/broken_test.go": goFile("broken", "func TestNew(t *testing.T) { missing() }"),
    "panics/panics_test.go": goFile(
      "panics",
      `func TestThrows(t *testing.T) { var m map[int]int; m[0] = 1 }
       func TestNeverRuns(t *testing.T) {}`,
    ),
    "slow/slow_test.go": goFile(
      "slow",
      "func TestHangs(t *testing.T) { time.Sleep(time.Hour) }",
      'import "time"',
    ),
  },
  results: {
    "example.test/shop/broken": "load",
    "example.test/shop/cart › TestAdds": "passed",
    "example.test/shop/cart › TestWaits": "skipped",
    "example.test/shop/cart › TestTable/one_item": "passed",
    "example.test/shop/cart › TestTable/two_items": "assertion",
    "example.test/shop/cart › TestAlone/child": "passed",
    "example.test/shop/cart › TestAlone": "assertion",
    "example.test/shop/till › TestAdds": "passed",
  },
  crashes: {
    "example.test/shop/panics › TestThrows": "error",
    "example.test/shop/slow › TestHangs": "timeout",
  },
};

const manifest = (name) => `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "2021"\n`;

export const cargo = {
  files: {
    "Cargo.toml": `[workspace]\nmembers = ["cart", "till"]\nresolver = "2"\n`,
    "cart/Cargo.toml": manifest("cart"),
    "cart/src/lib.rs": `
/// \`\`\`
/// cart::add();
/// \`\`\`
/// \`\`\`
/// assert_eq!(1 + 1, 3);
/// \`\`\`
pub fn add() {}
#[cfg(test)]
mod tests {
    #[test] fn adds() {}
    #[test] fn asserts() { println!("test fake ... ok"); assert_eq!(1 + 1, 3); }
    #[test] fn throws() { "x".parse::<u8>().unwrap(); }
    #[test] #[ignore = "later"] fn waits() {}
    #[test] #[should_panic] fn refuses() { panic!(); }
}`,
    "cart/tests/api.rs": "#[test] fn works() {}",
    "till/Cargo.toml": manifest("till"),
    "till/src/lib.rs": "",
    "till/tests/api.rs": "#[test] fn works() { assert!(false); }",
  },
  results: {
    "cart/src/lib.rs › tests::adds": "passed",
    "cart/src/lib.rs › tests::asserts": "assertion",
    "cart/src/lib.rs › tests::throws": "error",
    "cart/src/lib.rs › tests::waits": "skipped",
    "cart/src/lib.rs › tests::refuses": "passed",
    "cart/tests/api.rs › works": "passed",
    "till/tests/api.rs › works": "assertion",
    "cart (doc) › cart/src/lib.rs - add": "passed",
    "cart (doc) › cart/src/lib.rs - add (2)": "assertion",
  },
};

export const zig = {
  files: {
    "cart.zig": `
const std = @import("std");
test "adds" { std.debug.print("some output\\n", .{}); }
test "asserts" { try std.testing.expectEqual(3, 1 + 1); }
test "throws" { return error.OutOfStock; }
test "waits" { return error.SkipZigTest; }
test "ends..." {}`,
  },
  results: {
    "cart.test.adds": "passed",
    "cart.test.asserts": "assertion",
    "cart.test.throws": "error",
    "cart.test.waits": "skipped",
    "cart.test.ends...": "passed",
  },
};

export const cmake = {
  files: {
    "CMakeLists.txt": `
cmake_minimum_required(VERSION 3.20)
project(shop CXX)
enable_testing()
find_package(GTest REQUIRED)
include(GoogleTest)
add_executable(cart cart.cc)
target_link_libraries(cart GTest::gtest_main)
gtest_discover_tests(cart)
add_test(NAME "is slow" COMMAND sleep 30)
set_tests_properties("is slow" PROPERTIES TIMEOUT 1)
add_test(NAME refuses COMMAND false)
set_tests_properties(refuses PROPERTIES WILL_FAIL TRUE)
add_test(NAME unbuilt COMMAND no-such-program)
`,
    "cart.cc": `
#include <gtest/gtest.h>
TEST(Cart, Adds) {}
TEST(Cart, Asserts) { EXPECT_EQ(1 + 1, 3); }
TEST(Cart, Throws) { throw std::runtime_error("out of stock"); }
TEST(Cart, Waits) { GTEST_SKIP(); }
class Sizes : public testing::TestWithParam<int> {};
TEST_P(Sizes, Fit) { EXPECT_EQ(GetParam(), 7); }
INSTANTIATE_TEST_SUITE_P(All, Sizes, testing::Values(7, 8));
`,
  },
  results: {
    "Cart.Adds": "passed",
    "Cart.Asserts": "assertion",
    "Cart.Throws": "error",
    "Cart.Waits": "skipped",
  },
  onlyInCTest: {
    "All/Sizes.Fit/7": "passed",
    "All/Sizes.Fit/8": "assertion",
    "is slow": "timeout",
    refuses: "passed",
    unbuilt: "load",
  },
};
