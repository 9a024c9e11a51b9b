import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, test as unit } from "vitest";
import * as z from "zod";
import { inputSchemaOf } from "../../src/api/json-schema.ts";
import { openApiDocument } from "../../src/api/openapi.ts";
import { OPERATIONS } from "../../src/api/operations/index.ts";
import { Project } from "../../src/cli/project.ts";
import { duration, numeric, oneOf } from "../../src/config/units.ts";
import { NO_RUN } from "../../src/store/events.ts";
import { pastRun } from "../support/history.ts";
import { mcpClient } from "../support/mcp.ts";
import { githubTest as test } from "../support/world.ts";

const NAMES = OPERATIONS.map(({ name }) => name);
const READERS = OPERATIONS.filter(({ method }) => method === "GET");

function validatorOf(document, name) {
  const ajv = new Ajv2020({ strict: false, validateFormats: false }).addSchema(document, "api");
  return ajv.getSchema(`api#/components/schemas/${name}`);
}

unit("a schema describes what a caller sends, not what it is turned into", () => {
  const input = z.object({
    every: duration,
    limit: numeric(z.int().min(1)).default(5),
    mode: oneOf(["a", "b"]).optional(),
    count: numeric(z.int()),
  });

  expect(inputSchemaOf(input)).toMatchObject({
    required: ["every", "count"],
    properties: {
      every: { type: "string" },
      limit: { type: "integer", minimum: 1, default: 5 },
      mode: { enum: ["a", "b"] },
    },
  });
  expect(
    new Ajv2020({ strict: false }).validate(inputSchemaOf(input), { every: "5m", count: 1 }),
  ).toBe(true);
});

unit("a recursive schema still resolves inside the OpenAPI document", () => {
  const output = z.object({ value: z.json() });
  const document = openApiDocument([{ ...OPERATIONS[0], name: "deep", output }]);
  expect(validatorOf(document, "deep_output")({ value: [{ a: [1] }] })).toBe(true);
});

test("each operation is in OpenAPI, MCP and the CLI, and keeps to its schema", async ({
  world,
}) => {
  const { store } = new Project(world.configFile);
  const id = pastRun(store, { hoursAgo: 3, end: "merged", minutesToPr: 5, usd: 1 });
  await world.serve();

  const document = await (await world.api("/api/openapi.json")).json();
  const documented = Object.values(document.paths).flatMap((path) => Object.values(path));
  const { tools, call } = await mcpClient(world, "http");
  const listed = JSON.parse((await world.cli(["call", "--json"])).stdout).operations;

  expect(new Set(NAMES).size).toBe(NAMES.length);
  expect(documented.map(({ operationId }) => operationId)).toEqual(expect.arrayContaining(NAMES));
  expect(tools.map(({ name }) => name)).toEqual(NAMES);
  expect(listed.map(({ name }) => name)).toEqual(NAMES);

  const callable = READERS.filter(({ path }) => !path.replace("/runs/:id", "").includes(":"));
  for (const { name, path, input } of callable) {
    const answer = await world.api(path.replace(":id", id));
    const validate = validatorOf(document, `${name}_output`);
    expect(validate(await answer.json()), `${name}: ${JSON.stringify(validate.errors)}`).toBe(true);

    const result = await call(name, "id" in input.shape ? { id } : {});
    expect(result, name).toEqual({ data: expect.any(Object), text: expect.stringMatching(/\S/) });
  }

  const first = await call("read_events", { run: "acme/shop#1", type: ["run.state"], limit: 3 });
  const rest = await world.cli([
    ...["call", "read_events", "--json", `run=${id}`],
    ...['type=["run.state"]', `cursor=${first.data.next}`],
  ]);
  expect(first.text).toMatch(/^3 events.*More follow/);
  expect(JSON.parse(rest.stdout)).toMatchObject({
    events: [{ payload: { state: "done" } }],
    next: null,
  });

  const schedule = ["name=weekly", "every=7d", "repo=acme/shop", 'issue={"title":"42"}'];
  expect((await world.cli(["call", "create_schedule", ...schedule])).stdout).toContain("weekly");
  expect((await world.cli(["costs"])).stdout).toMatch(/model-1 +1 +\$1\.00/);

  expect(await call("get_run", { id: "r_none" })).toMatchObject({
    failed: true,
    text: expect.stringContaining("no run"),
  });
  expect((await call("list_runs", { state: "asleep" })).text).toContain("state");
  expect(await world.cli(["call", "list_runs", "sate=done"])).toMatchObject({
    exitCode: 2,
    stderr: 'list_runs has no field "sate". Did you mean "state"?',
  });
  for (const body of ["{", "[]", '{"repo":"acme/shop"}']) {
    expect((await world.api("/api/runs", { method: "POST", body })).status, body).toBe(400);
  }
});

test("a read-only MCP client is offered only what reads, and can borrow no session", async ({
  world,
}) => {
  const token = "the-read-only-token";
  const server = { listen: "127.0.0.1:0", token: world.token, read_only_token: token };
  await world.serve({}, { server });

  for (const { tools, call } of [
    await mcpClient(world, "http", { token }),
    await mcpClient(world, "stdio", { args: ["--read-only"] }),
  ]) {
    expect(tools.map(({ name }) => name)).toEqual(READERS.map(({ name }) => name));
    expect((await call("list_runs")).data).toEqual({ runs: [], next: null });
    expect((await call("cancel_run", { id: "r_1" })).text).toBe("This connection is read-only.");
  }

  const { client } = await mcpClient(world, "http");
  const headers = {
    authorization: `Bearer ${token}`,
    "mcp-session-id": client.transport.sessionId,
  };
  expect((await world.api("/mcp", { method: "DELETE", headers })).status).toBe(404);
});

test("issuedock mcp works with no server, finds one that starts, and outlasts a restart", async ({
  world,
}) => {
  const { store } = new Project(world.configFile);
  const { id } = store.inbox.add(NO_RUN, { key: "q", kind: "question", title: "Which one?" });
  const { call } = await mcpClient(world, "stdio");
  const start = () => call("start_run", { repo: "acme/shop", issue: 99 });

  expect((await call("answer_inbox", { id, answer: "This" })).data.status).toBe("answered");
  expect((await start()).text).toContain("needs a running orchestrator");

  const { url } = await world.serve();
  expect((await start()).text).toContain("99");

  world.configure({}, { server: { listen: new URL(url).host, token: world.token } });
  await world.restart();
  expect((await start()).text).toContain("99");
});

test("a schedule samples from the client that made it, while that one is connected", async ({
  world,
}) => {
  await world.serve();

  for (const name of ["http", "stdio"]) {
    const { client, call } = await mcpClient(world, name, { answer: (text) => `${text}, ${name}` });
    const history = async () =>
      (await (await world.api(`/api/schedules/${name}/history`)).json()).firings;
    await call("create_schedule", { name, every: "1d", prompt: { text: "Hello", via: "client" } });

    await call("run_schedule", { name });
    await expect.poll(history).toMatchObject([{ status: "ok", output: `Hello, ${name}` }]);

    await client.close();
    await world.api(`/api/schedules/${name}/run`, { method: "POST" });
    await expect.poll(async () => (await history())[0].summary).toContain("no longer connected");
  }
});
