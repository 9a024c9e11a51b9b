import { expect, test } from "vitest";
import { best, commands, packageJson, toolchains } from "./repository.ts";

test.for([
  [packageJson(), "", ["test: npm test"]],
  [
    { ...packageJson({ dependencies: { a: "1" } }), "package-lock.json": "" },
    "node, cc",
    ["install: npm ci", "test: npm test"],
  ],
  [{ "go.mod": "go 1.22\n" }, "go >=1.22, cc", ["install: go mod download", "test: go test ./..."]],
  [
    { "requirements.txt": "", "tests/test_a.py": "" },
    "python, cc",
    ["install: pip install -r requirements.txt pytest", "test: python -m pytest"],
  ],
  [{ "package.json": "not json" }, "", []],
])("%j needs %j", ([files, needed, expected]) => {
  const found = best(files);
  expect([toolchains(found), commands(found)]).toEqual([needed, expected]);
});
