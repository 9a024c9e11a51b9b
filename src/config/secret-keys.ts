import type { Config } from "./schema.ts";

/** By the dotted path of a value. A webhook's address often holds a key, and so may any header. */
const SECRET_PATHS = [
  /[._](token|key|secret|password|credentials|authorization|webhook_url)$/i,
  /^\.notify\.webhooks\.\d+\.url$/,
  /\.headers\.(?!(accept.*|content-type|user-agent|cache-control|x-title|.*referer|anthropic-beta)$)/i,
];

const IN_MCP_SERVER = /\.mcp_servers\..+\.(headers|env|args|url)\b/;
const CREDENTIAL = /auth|token|key|secret|pass|cookie|credential/i;

/** An MCP server's settings also hold ordinary words, which as secrets would block pushes. */
function isSecret(path: string, value: string, before: unknown): boolean {
  const [, part] = IN_MCP_SERVER.exec(path) ?? [];
  if (!part) return SECRET_PATHS.some((it) => it.test(path));

  const flag = typeof before === "string" && /^-[^=]*$/.test(before) ? before : "";
  const name = part === "args" ? flag : path.slice(path.lastIndexOf("."));
  const named = [...value.matchAll(/([\w-]+)=/g)].map(([, key]) => key).join();
  return CREDENTIAL.test(name + named) || /^(Bearer|Basic) |:\/\/[^/]*:[^/]*@/i.test(value);
}

/** A copy of the config in which `replace` has had each secret. */
export function mapSecrets(config: Config, replace: (secret: string) => string): unknown {
  const visit = (value: unknown, path: string, before?: unknown): unknown => {
    if (typeof value === "string") {
      return isSecret(path, value, before) ? replace(value) : value;
    }
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value))
      return value.map((item, at) => visit(item, `${path}.${at}`, value[at - 1]));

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
