// An agent may put any JSON in any field, so nothing here assumes a type.
import type { Payload } from "../protocol/events.ts";

export function textOf(value: unknown): string {
  if (value === undefined || value === null) return "";
  return typeof value === "string" ? value : JSON.stringify(value);
}

export function numberOf(value: unknown): number | undefined {
  return typeof value === "number" ? value : undefined;
}

export function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

export function fieldsOf(value: unknown): Payload {
  return typeof value === "object" && value !== null ? (value as Payload) : {};
}
