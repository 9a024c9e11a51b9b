import { execa, execaSync } from "execa";
import { PermanentError } from "../errors/errors.ts";

const TIMEOUT_MS = 30 * 60_000;

/** What git needs to get through a company's network. These run no program. */
const NETWORK_KEYS =
  "^http\\.(.+\\.)?(proxy|proxyauthmethod|proxysslcainfo|sslcainfo|sslcapath|sslbackend|sslcert|sslkey)$";

let networkConfig: [string, string][] | undefined;

/** The proxy and certificate settings in this machine's and this user's git config. */
export function readNetworkConfig(env: NodeJS.ProcessEnv): [string, string][] {
  return ["--system", "--global"].flatMap((scope) => {
    const args = ["config", scope, "--includes", "--null", "--get-regexp", NETWORK_KEYS];
    // It exits with 1 when there are none.
    const { stdout = "" } = execaSync("git", args, { env, extendEnv: false, reject: false });
    return [...stdout.matchAll(/([^\n\0]+)\n([^\0]*)/g)].map(
      ([, key = "", value = ""]): [string, string] => [key, value],
    );
  });
}

export interface Remote {
  url: string;
  /** Asked for at each use, because an App's token expires. If it can, it is not `refused`. */
  token(refused?: string): Promise<string>;
  /** Whether GitHub may refuse a token only because it was just made. */
  isNew?(token: string): boolean;
}

/**
 * The environment of git on the host: no prompt, no hook, and of the user's own config only the
 * network's. A token travels here, not in an argument, which any user of the machine could read.
 */
export function gitEnvironment(token?: string): NodeJS.ProcessEnv {
  if (token) networkConfig ??= readNetworkConfig(process.env);
  const config = {
    ...(token && Object.fromEntries(networkConfig ?? [])),
    "core.hooksPath": "/dev/null",
    "gc.autoDetach": "false",
    "http.lowSpeedLimit": "1",
    "http.lowSpeedTime": "120",
    ...(token && { "http.extraHeader": `Authorization: Basic ${btoa(`x-access-token:${token}`)}` }),
  };
  const inherited = Object.entries(process.env).filter(([name]) => !/^GIT_(?!SSL_)/.test(name));

  return {
    ...Object.fromEntries(inherited),
    LC_ALL: "C",
    GIT_TERMINAL_PROMPT: "0",
    GIT_CONFIG_GLOBAL: "/dev/null",
    GIT_CONFIG_NOSYSTEM: "1",
    GIT_LITERAL_PATHSPECS: "1",
    GIT_CONFIG_COUNT: String(Object.keys(config).length),
    ...Object.fromEntries(
      Object.entries(config).flatMap(([key, value], at) => [
        [`GIT_CONFIG_KEY_${at}`, key],
        [`GIT_CONFIG_VALUE_${at}`, value],
      ]),
    ),
  };
}

export interface GitResult {
  ok: boolean;
  stdout: Buffer;
  stderr: string;
}

/** Runs git on a bare repository that the orchestrator made. Throws if git gave no answer. */
export async function runGit(
  gitDir: string,
  args: string[],
  { token, input, signal }: { token?: string; input?: string; signal?: AbortSignal } = {},
): Promise<GitResult> {
  const result = await execa("git", [`--git-dir=${gitDir}`, ...args], {
    env: gitEnvironment(token),
    extendEnv: false,
    encoding: "buffer",
    ...(input === undefined ? { stdin: "ignore" } : { input }),
    stripFinalNewline: false,
    timeout: TIMEOUT_MS,
    cancelSignal: signal,
    reject: false,
  });
  if (result.isMaxBuffer) {
    throw new PermanentError(
      `git ${args[0]} gave over 100 MB, which is too much to read.`,
      "Keep generated files out of the commits.",
    );
  }
  // Being killed, or not started at all, says nothing of whether a branch or a file exists.
  if (result.exitCode === undefined) throw new Error(result.shortMessage);

  const stderr =
    Buffer.from(result.stderr ?? [])
      .toString()
      .trim() ||
    (result.shortMessage ?? "");
  return { ok: !result.failed, stdout: Buffer.from(result.stdout ?? []), stderr };
}
