import * as z from "zod";
import { ACTIONS } from "../config/schedule-actions.ts";
import { TRIGGERS } from "../config/schedule-trigger.ts";
import { definitionShape } from "../config/schedules.ts";
import { section, YamlFile } from "../config/yaml-file.ts";
import { UsageError } from "../errors/errors.ts";
import { readTextFile } from "../text/text.ts";

type Fields = Record<string, unknown>;
export type DefinitionFlags = Fields & { file?: string };

const PLAIN = ["repo", "description", "timeout", "paused", "timezone", ...TRIGGERS];

const ISSUE = {
  issue: "title",
  body: "body",
  label: "labels",
  role: "role",
  model: "model",
  budget: "budget_usd",
};

const issueFlags = (prefix: string): Record<string, string> =>
  Object.fromEntries(Object.entries(ISSUE).map(([flag, key]) => [flag, `${prefix}.${key}`]));

/** For each action, the field that each of its flags sets. */
const FIELD_OF: Record<(typeof ACTIONS)[number], Record<string, string>> = {
  issue: issueFlags("issue"),
  command: { command: "command" },
  prompt: { prompt: "prompt.text", model: "prompt.model", budget: "prompt.budget_usd" },
  http: {
    http: "http.url",
    status: "http.expect.status",
    latency: "http.expect.latency",
    contains: "http.expect.body_contains",
    failures: "http.failures",
    ...issueFlags("http.issue"),
  },
  report: { report: "report.to" },
};

/** The fields that the file and the flags set. A flag leaves the rest of `current`'s action. */
export function fieldsFrom(flags: DefinitionFlags, current: Fields = {}): Fields {
  const fields = flags.file ? readDefinition(flags.file) : {};
  for (const key of PLAIN) if (flags[key] !== undefined) fields[key] = flags[key];

  const actionFlags = new Set(Object.values(FIELD_OF).flatMap(Object.keys));
  const given = [...actionFlags].filter((flag) => flags[flag] !== undefined);
  if (given.length === 0) return fields;

  const action =
    ACTIONS.find((key) => key !== "issue" && flags[key] !== undefined) ??
    ACTIONS.find((key) => fields[key]) ??
    ACTIONS.find((key) => current[key] && (key === "http" || flags.issue === undefined)) ??
    "issue";
  fields[action] ??= structuredClone(current[action]);

  for (const flag of given) {
    const path = FIELD_OF[action][flag];
    if (!path) throw new UsageError(`--${flag} does not go with the action "${action}".`);
    setAt(fields, path.split("."), flags[flag]);
  }
  return fields;
}

function readDefinition(path: string): Fields {
  const schema = section({ ...definitionShape, name: z.string().optional() });
  const { name: _, ...fields } = new YamlFile(path, readTextFile(path)).check(schema);
  if (Object.keys(fields).length === 0) throw new UsageError(`${path} defines nothing.`);
  return fields;
}

function setAt(fields: Fields, [key = "", ...rest]: string[], value: unknown): void {
  if (rest.length === 0) fields[key] = value;
  else {
    fields[key] ??= {};
    setAt(fields[key] as Fields, rest, value);
  }
}
