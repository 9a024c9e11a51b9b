// What each part of an environment may hold. Settings and detection are held to the same rules.
import { posix } from "node:path";
import validRange from "semver/ranges/valid.js";

/** `cc` is a C and C++ compiler, with make. */
export const TOOLCHAINS = [
  ...["node", "npm", "pnpm", "yarn", "bun"],
  ...["python", "uv", "poetry"],
  ...["go", "rust", "java", "maven", "gradle", "ruby", "zig", "cc", "cmake"],
  ...["just", "task"],
] as const;
export type ToolchainName = (typeof TOOLCHAINS)[number];

export const SERVICE_KINDS = ["postgres", "redis", "mysql"] as const;
export type ServiceKind = (typeof SERVICE_KINDS)[number];

export const DEFAULT_PORTS = { postgres: 5432, redis: 6379, mysql: 3306 };

const OTHER_NAMES = new Map([
  ["nodejs", "node"],
  ["python3", "python"],
  ["golang", "go"],
  ["cargo", "rust"],
  ["jdk", "java"],
  ["openjdk", "java"],
  ["mvn", "maven"],
  ["gcc", "cc"],
  ["make", "cc"],
  ["postgresql", "postgres"],
  ["mariadb", "mysql"],
  ["valkey", "redis"],
]);

function usualName(written: string): string {
  const name = written.trim().toLowerCase();
  return OTHER_NAMES.get(name) ?? name;
}

export function readToolchainName(written: string): ToolchainName | undefined {
  return TOOLCHAINS.find((name) => name === usualName(written));
}

export function readServiceKind(written: string): ServiceKind | undefined {
  return SERVICE_KINDS.find((kind) => kind === usualName(written));
}

/** A version as an npm-style range, or undefined when `written` is not one. */
export function readVersion(name: ToolchainName, written: string): string | undefined {
  const text = written.trim();
  if (name === "rust" && /^(stable|beta|nightly)$/.test(text)) return text;
  if (text.length > 100 || !/^[\dvxX.*^~<>=| -]+$/.test(text)) return undefined;

  const range = text
    .replace(/v(?=\d)/g, "")
    .replace(/([<>=^~]) +/g, "$1")
    .replace(/(\.[xX*])+(?= |\||$)/g, "")
    .replace(/ +/g, " ");
  // Java 8 calls itself 1.8.
  const usual = name === "java" ? range.replace(/^1\.([5-8])(\.\d+)?$/, "$1") : range;
  const isRange = /^[\d<>=^~]/.test(usual) && /\d/.test(usual) && !/-(?! )/.test(usual);
  return isRange && validRange(usual) ? usual : undefined;
}

export function isServiceVersion(text: string): boolean {
  return /^\d{1,3}(\.\d{1,3}){0,2}$/.test(text);
}

/** Debian's own rule, except that apt takes a last "-" as an order to remove the package. */
export function isPackageName(text: string): boolean {
  return /^[a-z0-9][a-z0-9+.-]{0,98}[a-z0-9+]$/.test(text);
}

/** A database's user or name, which a service's start-up puts into SQL. */
export function isDatabaseName(text: string): boolean {
  return /^\w[\w.-]{0,62}$/.test(text);
}

export function isPassword(text: string): boolean {
  return /^(\w[\w.,:@%+=!#*^~/()-]{0,127})?$/.test(text);
}

/** One label only, so that a service cannot stand in for a host on the internet. */
export function isServiceAlias(text: string): boolean {
  return /^[a-z0-9][a-z0-9_-]{0,62}$/.test(text) && !/^(localhost|\d+)$/.test(text);
}

/** A folder from the repository's root, which is "". Undefined when `written` leads out of it. */
export function readFolder(written: string): string | undefined {
  const folder = posix.normalize(written.trim().replaceAll("\\", "/") || ".").replace(/\/$/, "");
  if (folder === ".") return "";
  const isPlain = (name: string): boolean =>
    /^[\p{L}\p{N}_.@+][\p{L}\p{M}\p{N}_.@+ -]*$/u.test(name) && !/^(\.\.|\.git)$/i.test(name);
  return folder.length <= 300 && folder.split("/").every(isPlain) ? folder : undefined;
}

const RESERVED_VARIABLES = [
  // These decide which programs and libraries run.
  /^(PATH|HOME|USER|LOGNAME|SHELL|PWD|IFS|ENV|PS4|SHELLOPTS|BASHOPTS|GCONV_PATH|GLIBC_TUNABLES)$/,
  /^(LD_|DYLD_|BASH_|DOCKER_(HOST|CONFIG|TLS|CERT)|XDG_)/,
  /^((JAVA|CARGO|RUSTUP|GEM|PNPM|GRADLE_USER|PYTHON)_?HOME|GO(ROOT|PATH|BIN|ENV|TOOLCHAIN))$/,
  // These decide where traffic goes, and whom it trusts.
  /(^|_)(HTTPS?|ALL|NO|FTP|ENV)_?PROXY$|^(NPM_CONFIG|PIP|YARN|CARGO_HTTP)_PROXY$|^GLOBAL_AGENT_/,
  /^SSL_CERT_|CA_?(BUNDLE|CERTS?|FILE|INFO)|^PIP_(CERT|TRUSTED_HOST)$|^NODE_TLS_|STRICT_SSL$/,
  /^(GO(NO)?(PROXY|SUMDB|PRIVATE|INSECURE)|HOSTALIASES|RES_OPTIONS|CARGO_REGISTR\w+)$/,
  /^(NPM_CONFIG|YARN|PIP|UV|BUN|COREPACK)_\w*(REGISTRY|INDEX|USERCONFIG|CONFIG_FILE|PREFIX)/,
  // The runner, git and the agents are set up through these.
  /^(CI$|ISSUEDOCK_|WS_MONITOR_|GIT_(?!AUTHOR_|COMMITTER_)|ANTHROPIC_|CLAUDE_|CODEX_|OPENCODE_)/,
];

/** Why a variable cannot be set, or undefined when it can. */
export function variableProblem(name: string, value: string): string | undefined {
  if (!/^[A-Za-z_]\w{0,99}$/.test(name) || name === "__proto__") {
    return "a variable's name has only letters, digits and underscores";
  }
  if (RESERVED_VARIABLES.some((reserved) => reserved.test(name.toUpperCase()))) {
    return "its name is reserved for the sandbox";
  }
  if (/\.proxyHost|javax\.net\.ssl\.|--use-(openssl|bundled|system)-ca/.test(value)) {
    return "only the sandbox may set a proxy or certificates";
  }
  return value.length > 4000 || value.includes("\0")
    ? "a value is text of at most 4,000 characters"
    : undefined;
}
