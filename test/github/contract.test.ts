// Holds our requests, and the stand-in's answers, against GitHub's own description of its API.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import Ajv from "ajv";
import { expect } from "vitest";
import { ROUTES } from "../../src/demo/github/api.ts";
import { exerciseGitHub } from "../support/exercise-github.ts";
import { test } from "../support/world.ts";

const file = createRequire(import.meta.url).resolve(
  "@octokit/openapi/generated/api.github.com.json",
);

// The description uses `nullable` beside `oneOf`, which JSON Schema cannot say in that way.
const description = JSON.parse(readFileSync(file, "utf8"), (_key, value) => {
  if (value?.nullable !== true) return value;
  const { nullable: _, ...schema } = value;
  return { anyOf: [schema, { type: "null" }] };
});
const ajv = new Ajv({ strict: false, validateFormats: false, validateSchema: false }).addSchema(
  { components: description.components },
  "github",
);

const follow = (node) =>
  node?.$ref
    ? node.$ref
        .split("/")
        .slice(1)
        .reduce((at, key) => at[key], description)
    : node;
const validators = new Map();

function problems(part, value) {
  const schema = JSON.stringify(
    follow(part)?.content?.["application/json"]?.schema ?? {},
  ).replaceAll('"#/', '"github#/');
  if (!validators.has(schema)) validators.set(schema, ajv.compile(JSON.parse(schema)));
  const validate = validators.get(schema);
  return validate(value) ? [] : validate.errors;
}

test("every request and answer fits GitHub's description", async ({ world }) => {
  const exchanges = [];
  world.github.intercept = (request, proceed) => {
    const answer = proceed();
    // The description leaves out these two for most routes.
    if (answer.route && ![304, 403].includes(answer.status)) exchanges.push({ request, answer });
    return answer;
  };
  await exerciseGitHub(world);

  for (const { request, answer } of exchanges) {
    const name = `${request.method} ${answer.route} ${answer.status}`;
    const operation = description.paths[answer.route]?.[request.method.toLowerCase()];
    expect(operation?.responses[answer.status], name).toBeDefined();

    const parameters = (operation.parameters ?? []).map(follow);
    for (const [key, value] of request.url.searchParams) {
      const parameter = parameters.find((it) => it.in === "query" && it.name === key);
      expect(parameter && (parameter.schema.enum ?? [value]), `${name}: ${key}`).toContain(value);
    }
    if (answer.status < 300)
      expect(problems(operation.requestBody, request.body ?? null), name).toEqual([]);
    expect(
      problems(operation.responses[answer.status], JSON.parse(JSON.stringify(answer.body ?? null))),
      name,
    ).toEqual([]);
  }

  const seen = new Set(
    exchanges.map(
      ({ request, answer }) =>
        `${request.method} ${answer.route.replace("/repos/{owner}/{repo}", "")}`,
    ),
  );
  expect(Object.keys(ROUTES).filter((route) => !seen.has(route))).toEqual([]);
});

test("the check notices an answer that lacks a field", ({ world }) => {
  const { responses } = description.paths["/repos/{owner}/{repo}/issues/{issue_number}"].get;
  const { number: _, ...issue } = world.github.shapes.issue(world.repo.openIssue("A"));

  expect(problems(responses[200], issue)).not.toEqual([]);
});
