// GitHub's `${{ }}` expressions, where much is known only while a workflow runs.
import { parseJson } from "../../text/text.ts";
import { valueAt } from "../fields.ts";

/** These stand in text for a value that cannot be known, and for a secret. */
export const UNKNOWN = "\ue000";
export const SECRET = "\ue001";

/** The contexts by name. One that has the key "*" gives that value for each key that it lacks. */
export type Contexts = Record<string, unknown>;

const TOKEN = /'(?:[^']|'')*'|-?\d[\d.]*|[A-Za-z_][\w-]*|[=!<>]=|&&|\|\||\S/g;
const LEVELS = [["||"], ["&&"], ["==", "!="], ["<", "<=", ">", ">="]];
const MAX_TOKENS = 400;
const MAX_TEXT = 64 * 1024;

export function isKnown(value: unknown): boolean {
  return typeof value !== "string" || !(value.includes(UNKNOWN) || value.includes(SECRET));
}

/** A text that is one expression keeps that expression's type. */
export function fillValue(value: unknown, contexts: Contexts): unknown {
  if (typeof value !== "string") return value;
  const whole = /^\$\{\{((?:(?!\}\}).)*)\}\}$/s.exec(value.trim().slice(0, 4000))?.[1];
  return whole === undefined ? fill(value, contexts) : evaluate(whole, contexts);
}

export function fill(text: string, contexts: Contexts): string {
  const [first = "", ...parts] = text.split("${{");
  let result = first;
  for (const part of parts) {
    const end = part.indexOf("}}");
    if (end < 0 || result.length > MAX_TEXT) return UNKNOWN;
    result += textOf(evaluate(part.slice(0, end), contexts)) + part.slice(end + 2);
  }
  return result;
}

/** Whether an `if:` holds, or undefined when that cannot be known. Without a secret, it is empty. */
export function holds(condition: unknown, contexts: Contexts): boolean | undefined {
  if (typeof condition !== "string") return condition !== false;
  const value = evaluate(condition.replace(/\$\{\{|\}\}/g, " "), contexts);
  return value === SECRET ? false : isKnown(value) ? isTrue(value) : undefined;
}

function textOf(value: unknown): string {
  return typeof value === "object" && value !== null ? UNKNOWN : String(value ?? "");
}

function isTrue(value: unknown): boolean {
  return value !== SECRET && Boolean(value);
}

function evaluate(expression: string, contexts: Contexts): unknown {
  const tokens = expression.length > 4000 ? [] : (expression.match(TOKEN) ?? []);
  if (tokens.length === 0 || tokens.length > MAX_TOKENS) return UNKNOWN;
  let at = 0;
  const take = (token: string): boolean => tokens[at] === token && ++at > 0;

  const binary = (level: number): unknown => {
    const operators = LEVELS[level];
    if (!operators) return operand();
    let left = binary(level + 1);
    while (operators.includes(tokens[at] ?? ""))
      left = apply(tokens[at++] ?? "", left, binary(level + 1));
    return left;
  };

  const operand = (): unknown => {
    if (take("!")) {
      const value = operand();
      return isKnown(value) || value === SECRET ? !isTrue(value) : UNKNOWN;
    }
    let value = primary();
    for (;;) {
      if (take(".")) value = member(value, tokens[at++] ?? "");
      else if (take("[")) value = member(value, textOf(closedBy("]")));
      else return value;
    }
  };

  const closedBy = (closing: string): unknown => {
    const value = binary(0);
    return take(closing) ? value : UNKNOWN;
  };

  const primary = (): unknown => {
    const token = tokens[at++] ?? "";
    if (token === "(") return closedBy(")");
    if (token.startsWith("'")) return token.slice(1, -1).replaceAll("''", "'");
    if (/^-?\d/.test(token)) return Number(token);
    if (/^(true|false|null)$/.test(token)) return JSON.parse(token);
    if (!take("(")) return member({ ...contexts, "*": UNKNOWN }, token);

    const args: unknown[] = [];
    while (at < tokens.length && !take(")")) if (!take(",")) args.push(binary(0));
    return call(token.toLowerCase(), args);
  };

  const value = binary(0);
  return at === tokens.length ? value : UNKNOWN;
}

function member(value: unknown, key: string): unknown {
  if (!isKnown(value)) return value;
  if (!isKnown(key)) return UNKNOWN;
  if (typeof value !== "object" || value === null) return null;
  if (key === "*") return Array.isArray(value) && value.length === 0 ? value : UNKNOWN;

  const name = Object.keys(value).find((it) => it.toLowerCase() === key.toLowerCase());
  return valueAt(value, name ?? "*") ?? null;
}

function apply(operator: string, left: unknown, right: unknown): unknown {
  if (operator === "&&" || operator === "||") {
    // `secrets.X || 'default'` is how a workflow runs in a fork, which has no secrets either.
    const decides = (value: unknown): boolean => isTrue(value) === (operator === "||");
    if (isKnown(left) || left === SECRET) return decides(left) ? left : right;
    return typeof right === "boolean" && decides(right) ? right : UNKNOWN;
  }

  const [a, b] = [left, right].map((it) => (it === SECRET ? "" : it));
  if (!isKnown(a) || !isKnown(b)) return UNKNOWN;
  const areTexts = typeof a === "string" && typeof b === "string";
  const number = (it: unknown): number => (typeof it === "object" && it ? Number.NaN : Number(it));
  const [x, y] = areTexts ? [a.toLowerCase(), b.toLowerCase()] : [number(a), number(b)];
  const results = {
    "==": x === y,
    "!=": x !== y,
    "<": x < y,
    "<=": x <= y,
    ">": x > y,
    ">=": x >= y,
  };
  return valueAt(results, operator);
}

function call(name: string, args: unknown[]): unknown {
  if (name === "always" || name === "success") return true;
  if (name === "failure" || name === "cancelled") return false;
  if (!args.every(isKnown)) return args.includes(SECRET) ? SECRET : UNKNOWN;

  const [first, second] = args;
  const [text, part] = [textOf(first).toLowerCase(), textOf(second).toLowerCase()];
  if (name === "contains") {
    return Array.isArray(first)
      ? first.some((it) => apply("==", it, second) === true)
      : text.includes(part);
  }
  if (name === "startswith") return text.startsWith(part);
  if (name === "endswith") return text.endsWith(part);
  if (name === "fromjson") return parseJson(textOf(first)) ?? UNKNOWN;

  const result =
    name === "join"
      ? [first]
          .flat()
          .slice(0, 100)
          .map(textOf)
          .join(textOf(second ?? ",").slice(0, 10))
      : name === "format"
        ? textOf(first)
            .slice(0, 1000)
            .replace(/\{(\d+)\}/g, (_, index) => textOf(args[Number(index) + 1]).slice(0, 1000))
        : UNKNOWN;
  return result.length > 4000 ? UNKNOWN : result;
}
