// What a token may do. GitHub checks this beside what its owner may do.
import { HubError } from "./state.ts";

type Area =
  "contents" | "issues" | "pull_requests" | "actions" | "statuses" | "checks" | "workflows";

export interface HubToken {
  login: string;
  serial: number;
  /** Absent, it is a classic token with every scope. */
  permissions?: Partial<Record<Area, "read" | "write">>;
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
  [/\/merge$/, "contents"],
  [/ \/pulls/, "pull_requests"],
  [/ \/(issues|labels)/, "issues"],
];

export function may({ permissions }: HubToken, area: Area, access: "read" | "write"): boolean {
  return !permissions || permissions[area] === "write" || permissions[area] === access;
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
  if (!area || may(token, area, route.startsWith("GET") ? "read" : "write")) return;

  const kind = token.login.endsWith("[bot]") ? "integration" : "personal access token";
  throw new HubError(403, `Resource not accessible by ${kind}`);
}
