// Other programs' files are read field by field, so that one odd value does not lose the rest.

/** Nothing that detection reads is longer, and a pattern could take long over more. */
const MAX_TEXT = 32 * 1024;

/** The keys and values of a map. Anything else has none. */
export function entriesAt(value: unknown, ...path: string[]): [string, unknown][] {
  const found = valueAt(value, ...path);
  return typeof found === "object" && found && !Array.isArray(found) ? Object.entries(found) : [];
}

export function keysAt(value: unknown, ...path: string[]): string[] {
  return entriesAt(value, ...path).map(([key]) => key);
}

export function valueAt(value: unknown, ...path: string[]): unknown {
  let found = value;
  for (const key of path) {
    if (typeof found !== "object" || found === null || !Object.hasOwn(found, key)) return undefined;
    found = (found as Record<string, unknown>)[key];
  }
  return found;
}

export function textAt(value: unknown, ...path: string[]): string | undefined {
  const found = valueAt(value, ...path);
  const isScalar = ["string", "number", "boolean"].includes(typeof found);
  return isScalar && String(found).length <= MAX_TEXT ? String(found) : undefined;
}

/** The items of a list. A single value is a list of one. */
export function listAt(value: unknown, ...path: string[]): unknown[] {
  const found = valueAt(value, ...path);
  return Array.isArray(found) ? found : found === undefined || found === null ? [] : [found];
}

export function textsAt(value: unknown, ...path: string[]): string[] {
  return listAt(value, ...path).flatMap((item) => textAt(item) ?? []);
}

/** The entries of a map whose values are text. */
export function textMapAt(value: unknown, ...path: string[]): Map<string, string> {
  return new Map(
    entriesAt(value, ...path).flatMap(([key, item]) => {
      const text = textAt(item);
      return text === undefined ? [] : [[key, text]];
    }),
  );
}
