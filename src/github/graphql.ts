import { isRefusal } from "./errors.ts";

/** GraphQL refuses with status 200 and a list of errors. */
export function isGraphqlRefusal(error: unknown): boolean {
  const { errors } = error as { errors?: ({ type?: string; extensions?: object } | null)[] };
  // A field that an older GitHub lacks is reported with `extensions`, and no type.
  const isFinal =
    errors?.length &&
    errors.every((it) => (it?.type ? !/^RATE_LIMIT/.test(it.type) : it?.extensions));
  return Boolean(isFinal) || isRefusal(error);
}

export async function unlessGraphqlRefused<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (isGraphqlRefusal(error)) return undefined;
    throw error;
  }
}
