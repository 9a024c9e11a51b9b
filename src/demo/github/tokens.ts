// What a token may do. GitHub checks this beside what its owner may do.
import { HubError } from "./state.ts";

type Area =
  | "contents"
  | "issues"
  | "pull_requests"
  | "actions"
  | "statuses"
  | "checks"
  | "workflows"
  | "administration";

export interface HubToken {
  login: string;
  serial: number;
  /** Absent, it is a classic token with the `repo` scope. */
  permissions?: Partial<Record<Area, "read" | "write">>;
  lacksWorkflowScope?: boolean;
  /** Its owner has yet to authorise it for an organisation with single sign-on. */
  lacksSaml?: boolean;
  /** Until then, not all of GitHub's servers know of it. */
  validFrom?: number;
}

/** The first match counts. Any other route needs only Metadata, which every token has. */
const AREAS: [RegExp, Area][] = [
  [/\/check-runs$/, "checks"],
  [/\/status$/, "statuses"],
  [/ \/actions\//, "actions"],
  [/\/merge$| \/git\//, "contents"],
  [/ \/pulls/, "pull_requests"],
  [/ \/(issues|labels)/, "issues"],
];

export function may(token: HubToken, area: Area, access: "read" | "write"): boolean {
  const { permissions, lacksWorkflowScope } = token;
  if (!permissions) return area !== "workflows" || !lacksWorkflowScope;
  return permissions[area] === "write" || permissions[area] === access;
}

/** Only a classic token is told what it may do. */
export function scopesHeader({
  permissions,
  lacksWorkflowScope,
}: HubToken): Record<string, string> {
  return permissions ? {} : { "x-oauth-scopes": lacksWorkflowScope ? "repo" : "repo, workflow" };
}

export function notAccessible({ login }: HubToken): HubError {
  const kind = login.endsWith("[bot]") ? "integration" : "personal access token";
  return new HubError(403, `Resource not accessible by ${kind}`);
}

/** `route` is a key of the stand-in's routes. */
export function authorise(token: HubToken, route: string): void {
  if (token.lacksSaml) {
    throw new HubError(
      403,
      "Resource protected by organization SAML enforcement. You must grant your Personal Access token access to this organization.",
    );
  }

  const [, area] = AREAS.find(([pattern]) => pattern.test(route)) ?? [];
  if (area && !may(token, area, route.startsWith("GET") ? "read" : "write"))
    throw notAccessible(token);
}
