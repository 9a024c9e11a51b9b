import type { Config } from "./schema.ts";

/** By the dotted path of a value. A webhook's address often holds a key, and so may any header. */
const SECRET_PATHS = [
  /[._](token|key|secret|password|credentials|authorization|webhook_url)$/i,
  /^\.notify\.webhooks\.\d+\.url$/,
  /\.headers\.(?!(accept.*|content-type|user-agent|cache-control|x-title|.*referer|anthropic-beta)$)/i,
];

/** A copy of the config in which `replace` has had each secret. */
export function mapSecrets(config: Config, replace: (secret: string) => string): unknown {
  const visit = (value: unknown, path: string): unknown => {
    if (typeof value === "string") {
      return SECRET_PATHS.some((it) => it.test(path)) ? replace(value) : value;
    }
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value)) return value.map((item, at) => visit(item, `${path}.${at}`));

    const entries = Object.entries(value);
    return Object.fromEntries(entries.map(([key, item]) => [key, visit(item, `${path}.${key}`)]));
  };
  return visit(JSON.parse(JSON.stringify(config)), "");
}

export function secretsOf(config: Config): string[] {
  const secrets: string[] = [];
  mapSecrets(config, (secret) => {
    secrets.push(secret.replace(/^(Bearer|Basic) +/i, ""));
    return secret;
  });
  return secrets;
}

/** A shorter value may stand in another by chance. */
const MIN_KEY_LENGTH = 8;

/** What no sandbox may see. The keys of a schedule's check or an MCP server are the user's to grant. */
export function ownKeysOf(config: Config): string[] {
  const bare = <T extends object>(part: T): T => ({ ...part, mcp_servers: {} });
  const { defaults, repos, scheduling } = config;
  const rest = {
    schedules: [],
    scheduling: bare(scheduling),
    defaults: bare(defaults),
    repos: repos.map(bare),
  };
  return secretsOf({ ...config, ...rest }).filter(({ length }) => length >= MIN_KEY_LENGTH);
}
