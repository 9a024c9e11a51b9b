import { VERSION } from "../config/version.ts";
import { eventQuery } from "./event-query.ts";
import { inputSchemaOf, type JsonSchema, outputSchemaOf } from "./json-schema.ts";
import type { Operation } from "./operation.ts";

const FAILURE = { $ref: "#/components/responses/failure" };

const json = (schema: object): object => ({ "application/json": { schema } });

/** The OpenAPI document of these operations, and of the routes that stream. */
export function openApiDocument(operations: Operation[]): object {
  const schemas: Record<string, JsonSchema> = {};
  const paths: Record<string, Record<string, object>> = { ...otherPaths() };

  for (const { name, description, method, path, ...operation } of operations) {
    const input = movedTo(`${name}_input`, inputSchemaOf(operation.input));
    schemas[`${name}_input`] = input;
    schemas[`${name}_output`] = movedTo(`${name}_output`, outputSchemaOf(operation.output));

    const template = path.replace(/:(\w+)/g, "{$1}");
    const content = json({ $ref: `#/components/schemas/${name}_output` });
    paths[template] = {
      ...paths[template],
      [method.toLowerCase()]: {
        operationId: name,
        summary: description,
        ...requestOf(method, template, input),
        responses: { 200: { description: "The result", content }, default: FAILURE },
      },
    };
  }

  const error = { type: "object", properties: { error: { type: "string" } }, required: ["error"] };
  return {
    openapi: "3.1.0",
    info: { title: "issuedock", version: VERSION },
    security: [{ token: [] }],
    paths,
    components: {
      schemas,
      responses: { failure: { description: "What went wrong", content: json(error) } },
      securitySchemes: { token: { type: "http", scheme: "bearer" } },
    },
  };
}

function requestOf(method: string, template: string, input: JsonSchema): object {
  const fields = Object.entries(input.properties ?? {});
  const inPath = (name: string): boolean => template.includes(`{${name}}`);

  const parameters = fields
    .filter(([name]) => method === "GET" || inPath(name))
    .map(([name, schema]) => ({
      name,
      in: inPath(name) ? "path" : "query",
      required: inPath(name) || Boolean(input.required?.includes(name)),
      schema,
    }));
  const inBody = fields.filter(([name]) => !inPath(name));
  if (method === "GET" || inBody.length === 0) return { parameters };

  const required = input.required?.filter((name) => !inPath(name)) ?? [];
  const content = json({ type: "object", properties: Object.fromEntries(inBody), required });
  return { parameters, requestBody: { required: required.length > 0, content } };
}

/** A recursive schema refers to its own root, which in the document has another address. */
function movedTo(name: string, schema: JsonSchema): JsonSchema {
  return JSON.parse(JSON.stringify(schema), (key, value) =>
    key === "$ref" && typeof value === "string"
      ? value.replace(/^#/, `#/components/schemas/${name}`)
      : value,
  );
}

function otherPaths(): Record<string, Record<string, object>> {
  const answer = (type: string): object => ({
    200: { description: "The result", content: { [type]: {} } },
    default: FAILURE,
  });
  const events = "/api/runs/{id}/events";
  const filters = inputSchemaOf(eventQuery.pick({ surface: true, type: true, since: true }));
  const input = { properties: { id: { type: "string" }, ...filters.properties } } as const;

  return {
    "/health": {
      get: {
        operationId: "check_serving",
        summary: "Answers once the server is up.",
        security: [],
        responses: answer("application/json"),
      },
    },
    [events]: {
      get: {
        operationId: "download_events",
        summary: "Gives all of a run's events as JSON Lines.",
        ...requestOf("GET", events, input),
        responses: answer("application/x-ndjson"),
      },
    },
    "/metrics": {
      get: {
        operationId: "get_metrics",
        summary: "Gives metrics for Prometheus.",
        responses: answer("text/plain"),
      },
    },
  };
}
