import { expect, test } from "vitest";
import { defaultTemplate, renderBriefing } from "../../src/briefing/briefing.ts";
import { outputRequest, readOutput } from "../../src/briefing/outputs.ts";
import { builtInRoles, overlay, pipelineOf, readRoleFile } from "../../src/briefing/roles.ts";
import { readSkill } from "../../src/briefing/skills.ts";
import { OUTPUTS } from "../../src/config/roles.ts";
import { repoFile, settings } from "../../src/config/settings.ts";
import { YamlFile } from "../../src/config/yaml-file.ts";
import { aRun } from "../support/run.ts";

const read = (yaml: string) => new YamlFile("r.yaml", yaml).check(repoFile);
const withOwn = (...files: string[]) => files.map(read).reduce(overlay, builtInRoles());

test("an override changes only the keys that it names, and never raises a budget", () => {
  const { roles } = withOwn(
    "roles: { scholar: { budget_usd: 1 } }",
    "roles: { scholar: { budget_usd: 9, model: m } }",
  );
  expect(roles.scholar).toMatchObject({ budget_usd: 1, model: "m", max_lines: 49 });
});

test.for(["secrets", "egress", "trusted_users", "limits", "protected_paths", "skill_library"])(
  "a repository cannot set %s, for itself or for a role",
  (key) => {
    expect(() => read(`${key}: []`)).toThrow(`unknown key "${key}"`);
    expect(() => read(`roles:\n  a:\n    ${key}: []`)).toThrow(`r.yaml:3: unknown key "${key}"`);
    expect(() => readRoleFile("a.md", `---\n${key}: []\n---\nHi`)).toThrow("a.md:2: unknown key");
  },
);

test.for([
  ["pipelines: { p: [planner, codr] }", "p", 'Did you mean "coder"?'],
  ["pipelines: { p: [approval, coder] }", "p", "first step must be a role"],
  ["roles: { tester: { model: m } }", "team", "are taken"],
  ["roles: { My Role: { model: m } }", "team", "lower-case letters"],
  ["", "constructor", 'There is no role "constructor"'],
])("%j is refused with its cause", ([yaml, name, message]) => {
  expect(() => pipelineOf(name, withOwn(yaml))).toThrow(message);
});

test.for([
  ["review", undefined, "You wrote no review.json"],
  ["review", "{verdict", "is not JSON"],
  ["review", '{"verdict":"send_back"}', "say what has to change"],
  ["plan", '{"summary":"s","steps":[{}]}', "steps[0].description"],
])("the %s output %j goes back with its error", ([kind, text, problem]) => {
  expect(readOutput(kind, text, 5).problem).toContain(problem);
});

test.for([...OUTPUTS, "replies"])("the request for %s carries its schema", (kind) => {
  expect(JSON.parse(/^ {4}(\{.*)/m.exec(outputRequest(kind, 5))[1]).type).toBe("object");
});

test("every briefing carries the memory, within its limit", () => {
  const facts = {
    ...aRun(),
    base: "main",
    settings: settings.parse({}),
    memory: "M".repeat(20_000),
  };
  for (const template of [defaultTemplate(), { name: "own.md", text: "Hello" }])
    expect(/M{100,}/.exec(renderBriefing(template, facts))[0]).toHaveLength(15_999);
});

test("a skill may have keys from other tools, but not an unclosed front matter", () => {
  const text = "---\ndescription: >\n  Cuts a\n  release\nallowed-tools: Bash\n---\nBody";
  expect(readSkill("a", "a.md", text)).toMatchObject({
    description: "Cuts a release",
    body: "Body",
  });
  expect(() => readSkill("a", "a.md", "---\nname: a\nBody")).toThrow("a.md:1: the front matter");
});
