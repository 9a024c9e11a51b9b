// A workflow's calls of just and Task are followed into their recipes.
import { expect, test } from "vitest";
import { best, commands, detect, toolchains, workflow } from "./repository.ts";

const FILES = {
  "go.mod": "module shop\n",
  justfile: `set shell := ["bash", "-c"]
go := "go"
alias t := unit

# The first recipe is the default one.
all: (unit "a:b") style

[group("checks")]
@unit filter="x:y" *flags:
    {{ go }} test {{flags}} ./...

style:
    #!/usr/bin/env bash

    go vet ./...

tidy:
    -go mod tidy

ship: unit && upload

upload:
    git push
`,
  "Taskfile.yml": {
    version: 3,
    vars: { GO: "go" },
    tasks: {
      default: { deps: ["style", { task: "unit" }] },
      unit: { cmds: [{ cmd: "{{.GO}} test {{.CLI_ARGS}}" }] },
      style: "go vet ./...",
      tidy: ["go mod tidy"],
      ship: { cmds: [{ task: "unit" }, "git push"] },
    },
  },
};

test.for([
  ["just", "test"],
  ["just t", "test"],
  ["just go=richgo unit upload", "test"],
  ["just style", "lint"],
  ["task", "test"],
  ["task unit -- upload", "test"],
  ["task --output group style", "lint"],
])("%s is a %s", ([script, purpose]) => {
  const found = best({ ...FILES, ...workflow({ test: [script, "go test -race"] }) });

  expect(commands(found)).toContain(`${purpose}: ${script}`);
  expect(toolchains(found)).toContain(script.split(" ")[0]);
});

test.for([
  ["just ship", "may publish"],
  ["just style upload", "may publish"],
  ["just tidy", "would change"],
  ["just other::test", "not known"],
  ["task ship", "may publish"],
  ["task tidy", "would change"],
  ["task other:test", "not known"],
])("%s is left out, with the reason", ([script, reason]) => {
  const { notes } = detect({ ...FILES, ...workflow({ test: [script, "go test"] }) });

  expect(notes).toEqual([expect.stringContaining(reason)]);
});

test("just comes in the version of its action, and is not compiled", () => {
  const action = { uses: "extractions/setup-just@v3", with: { "just-version": "1.40" } };
  const found = best({ ...FILES, ...workflow({ test: [action, "cargo install just", "just"] }) });

  expect(toolchains(found)).toMatch(/^just 1.40, go/);
  expect(commands(found)).toEqual(["install: go mod download", "test: just"]);
});
