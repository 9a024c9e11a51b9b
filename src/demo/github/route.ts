import type * as z from "zod";
import type { Shapes } from "./shapes.ts";
import { HubError, type HubRepo } from "./state.ts";
import type { HubToken } from "./tokens.ts";

export interface Call {
  repo: HubRepo;
  /** Whose token it is. */
  user: string;
  token: HubToken;
  params: Record<string, string>;
  query: URLSearchParams;
  body: unknown;
  shapes: Shapes;
}

/**
 * Routes by method and path below /repos/{owner}/{repo}, as GitHub's description writes them. A
 * list that a GET returns is paged by the server, and a URL is a redirect.
 */
export type Routes = Record<string, (call: Call) => unknown>;

export function bodyAs<T>(schema: z.ZodType<T>, { body }: Call): T {
  const result = schema.safeParse(body);
  if (!result.success)
    throw new HubError(422, `Invalid request.\n\n${result.error.issues[0]?.message}`);
  return result.data;
}

export function needWrite({ repo, user }: Call): void {
  if (!repo.canWrite(user))
    throw new HubError(403, "Resource not accessible by personal access token");
}
