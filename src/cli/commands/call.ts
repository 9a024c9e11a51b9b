import { inputSchemaOf, type JsonSchema } from "../../api/json-schema.ts";
import type { Operation } from "../../api/operation.ts";
import { OPERATIONS } from "../../api/operations/index.ts";
import { didYouMean } from "../../config/suggest.ts";
import { UsageError } from "../../errors/errors.ts";
import { parseJson } from "../../text/text.ts";
import { callAndPrint } from "../client.ts";
import type { Options } from "../lazy.ts";
import { printJson, printTable } from "../terminal.ts";

/** Any operation by its name, so that none needs a command of its own to be reached. */
export async function call(
  options: Options,
  name: string | undefined,
  pairs: string[],
): Promise<void> {
  if (name === undefined) return list(options);

  const operation = OPERATIONS.find((it) => it.name === name);
  if (!operation) {
    const names = OPERATIONS.map((it) => it.name);
    throw new UsageError(`There is no operation "${name}". ${didYouMean(name, names)}`);
  }
  await callAndPrint(operation, options, fieldsOf(operation, pairs));
}

function list({ json }: Options): void {
  const operations = OPERATIONS.map(({ name, description, method, path, input }) => ({
    name,
    description,
    method,
    path,
    input: inputSchemaOf(input),
  }));

  if (json) printJson({ operations });
  else printTable(operations.map(({ name, input }) => [name, usageOf(input)]));
}

function usageOf({ properties = {}, required = [] }: JsonSchema): string {
  return Object.keys(properties)
    .map((key) => (required.includes(key) ? `${key}=` : `[${key}=]`))
    .join(" ");
}

function fieldsOf({ name, input }: Operation, pairs: string[]): object {
  const entries = pairs.map((pair) => {
    const [, key, text = ""] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (!key) throw new UsageError(`Write "${pair}" as FIELD=VALUE.`);

    const keys = Object.keys(input.shape);
    if (!keys.includes(key)) {
      throw new UsageError(`${name} has no field "${key}". ${didYouMean(key, keys)}`);
    }
    // A value is JSON only where the field takes no such text, so `message=true` stays a string.
    const value = parseJson(text);
    const takesText = input.shape[key].safeParse(text).success;
    const isStructure = typeof value === "object" && input.shape[key].safeParse(value).success;
    return [key, takesText && !isStructure ? text : (value ?? text)];
  });
  return Object.fromEntries(entries);
}
