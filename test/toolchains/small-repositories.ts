// A small repository for each ecosystem. Each halves 3 to 1, and has no settings for issuedock.
// `change` mends that and adds a test, and `check` is what a person would type to run the tests.
const json = JSON.stringify;

const workflow = (...steps) => ({
  ".github/workflows/ci.yml": json({
    on: ["pull_request"],
    jobs: {
      test: { "runs-on": "ubuntu-latest", steps: [{ uses: "actions/checkout@v4" }, ...steps] },
    },
  }),
});

const nodeTest = (name, of, is) =>
  `require("node:test")("${name}", () => require("assert").equal(require("..")(${of}), ${is}));`;
const node = {
  files: {
    ...workflow(
      { uses: "pnpm/action-setup@v4" },
      { uses: "actions/setup-node@v4", with: { "node-version": 20 } },
      { run: "pnpm install" },
      { run: "pnpm -r test" },
    ),
    "package.json": json({ private: true }),
    "pnpm-workspace.yaml": "packages: [packages/*]",
    "packages/half/package.json": json({
      name: "half",
      scripts: { test: "node --test" },
      dependencies: { "is-number": "7.0.0" },
    }),
    "packages/half/index.js": 'module.exports = (it) => require("is-number")(it) && it >> 1;',
    "packages/half/test/even.js": nodeTest("even", 4, 2),
  },
  change: {
    "packages/half/index.js": 'module.exports = (it) => require("is-number")(it) && it / 2;',
    "packages/half/test/odd.js": nodeTest("odd", 3, 1.5),
  },
  check: "pnpm -r test",
};

const pytest = (name, of, is) =>
  `from half import half\ndef test_${name}(): assert half(${of}) == ${is}\n`;
const python = {
  files: {
    "pyproject.toml": `[project]\nname = "half"\nversion = "1"\nrequires-python = ">=3.10"\ndependencies = ["idna"]
[dependency-groups]\ndev = ["pytest"]
[tool.pytest.ini_options]\npythonpath = ["."]\n`,
    "half.py": "import idna\ndef half(it): return it // 2\n",
    "tests/test_even.py": pytest("even", 4, 2),
  },
  change: {
    "half.py": "import idna\ndef half(it): return it / 2\n",
    "tests/test_odd.py": pytest("odd", 3, 1.5),
  },
  check: "pytest",
};

const uv = {
  files: {
    ...python.files,
    ...workflow({ uses: "astral-sh/setup-uv@v6" }, { run: "uv sync" }, { run: "uv run pytest" }),
  },
  change: python.change,
  check: "uv run pytest",
};

const goSource = (result) =>
  `package half\nimport "github.com/google/uuid"\nvar ID = uuid.Nil\nfunc Half(it int) float64 { return ${result} }\n`;
const goTest = (name, of, is) =>
  `package half\nimport "testing"\nfunc Test_${name}(t *testing.T) { if Half(${of}) != ${is} { t.Error("wrong") } }\n`;
const go = {
  files: {
    "go.mod": "module example.com/half\n\ngo 1.22\n\nrequire github.com/google/uuid v1.6.0\n",
    "go.sum": `github.com/google/uuid v1.6.0 h1:NIvaJDMOsjHA8n1jAhLSgzrAzy1Hgr+hNrb57e+94F0=
github.com/google/uuid v1.6.0/go.mod h1:TIyPZe4MgqvfeYDBFedMoGGpEw/LqOeaOT+nhxU+yHo=\n`,
    "half.go": goSource("float64(it / 2)"),
    "even_test.go": goTest("even", 4, 2),
  },
  change: { "half.go": goSource("float64(it) / 2"), "odd_test.go": goTest("odd", 3, 1.5) },
  check: "go test ./...",
};

const rustSource = (result) => `pub use itoa::Buffer;\npub fn half(it: i32) -> f64 { ${result} }\n`;
const rustTest = (name, of, is) =>
  `#[test]\nfn ${name}() { assert_eq!(half::half(${of}), ${is}); }\n`;
const rust = {
  files: {
    ".gitignore": "target\n",
    "Cargo.toml": `[package]\nname = "half"\nversion = "0.1.0"\nedition = "2021"\n[dependencies]\nitoa = "1"\n`,
    "src/lib.rs": rustSource("(it / 2) as f64"),
    "tests/even.rs": rustTest("even", 4, "2.0"),
  },
  change: { "src/lib.rs": rustSource("it as f64 / 2.0"), "tests/odd.rs": rustTest("odd", 3, 1.5) },
  check: "cargo test",
};

const javaSource = (result) => `class Half { static double of(int it) { return ${result}; } }\n`;
const javaTest = (type, name, of, is) => `public class ${type} {
  @org.junit.Test public void ${name}() { org.junit.Assert.assertEquals(${is}, Half.of(${of}), 0); }
}\n`;
const java = {
  files: {
    ".gitignore": "target\n",
    "pom.xml": `<project><modelVersion>4.0.0</modelVersion>
  <groupId>shop</groupId><artifactId>half</artifactId><version>1</version>
  <properties><maven.compiler.release>17</maven.compiler.release></properties>
  <dependencies><dependency>
    <groupId>junit</groupId><artifactId>junit</artifactId><version>4.13.2</version>
  </dependency></dependencies>
</project>\n`,
    "src/main/java/Half.java": javaSource("it / 2"),
    "src/test/java/EvenTest.java": javaTest("EvenTest", "even", 4, 2),
  },
  change: {
    "src/main/java/Half.java": javaSource("it / 2.0"),
    "src/test/java/OddTest.java": javaTest("OddTest", "odd", 3, 1.5),
  },
  check: "mvn -B test",
};

const rubyTest = (name, of, is) => `require "minitest/autorun"\nrequire "half"
class HalfTest < Minitest::Test\n  def test_${name} = assert_equal(${is}, half(${of}))\nend\n`;
/** With no source in the Gemfile, its gems are the ones that come with Ruby. */
const ruby = {
  files: {
    Gemfile: 'gem "minitest"\ngem "rake"\n',
    Rakefile:
      'require "rake/testtask"\nRake::TestTask.new { |it| it.pattern = "test/*_test.rb" }\n',
    "lib/half.rb": "def half(it) = it / 2\n",
    "test/even_test.rb": rubyTest("even", 4, 2),
  },
  change: {
    "lib/half.rb": "def half(it) = it / 2.0\n",
    "test/odd_test.rb": rubyTest("odd", 3, 1.5),
  },
  check: "bundle exec rake test",
};

const zigSource = (result) => `pub fn half(it: f64) f64 { return ${result}; }\n`;
const zigTest = (name, of, is) =>
  `test "${name}" { try @import("std").testing.expect(@import("half.zig").half(${of}) == ${is}); }\n`;
const zig = {
  files: {
    ".gitignore": ".zig-cache\n",
    ".zigversion": "0.15.2\n",
    "build.zig": `pub fn build(b: *@import("std").Build) void {
    const module = b.createModule(.{ .root_source_file = b.path("half_test.zig"), .target = b.graph.host });
    const tests = b.addRunArtifact(b.addTest(.{ .root_module = module }));
    b.step("test", "Run the tests").dependOn(&tests.step);
}\n`,
    "half.zig": zigSource("@floor(it / 2)"),
    "half_test.zig": zigTest("even", 4, 2),
  },
  change: {
    "half.zig": zigSource("it / 2"),
    "half_test.zig": zigTest("even", 4, 2) + zigTest("odd", 3, 1.5),
  },
  check: "zig build test",
};

const cSource = (result) => `double half(int it) { return ${result}; }\n`;
const cTest = (of, is) => `double half(int);\nint main(void) { return half(${of}) != ${is}; }\n`;
const c = { "half.c": cSource("it / 2"), "tests/even.c": cTest(4, 2) };
const cChange = { "half.c": cSource("it / 2.0"), "tests/odd.c": cTest(3, 1.5) };

const cmake = {
  files: {
    ...c,
    "CMakeLists.txt": `cmake_minimum_required(VERSION 3.20)\nproject(half C)\nenable_testing()
file(GLOB tests CONFIGURE_DEPENDS tests/*.c)
foreach(file \${tests})
  get_filename_component(name \${file} NAME_WE)
  add_executable(\${name} \${file} half.c)
  add_test(NAME \${name} COMMAND \${name})
endforeach()\n`,
  },
  change: cChange,
  check: "cmake --build cmake-build && ctest --test-dir cmake-build",
};

const make = {
  files: {
    ...c,
    ".gitignore": "*.out\n",
    Makefile: `test: $(patsubst %.c,%.out,$(wildcard tests/*.c))\n\tset -e; for it in $^; do ./$$it; done
%.out: %.c half.c\n\t$(CC) -o $@ $^\n`,
  },
  change: cChange,
  check: "make test",
};

export const REPOSITORIES = { node, python, uv, go, rust, java, ruby, zig, cmake, make };
