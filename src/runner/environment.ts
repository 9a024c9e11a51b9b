import {
  appendFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { rootCertificates } from "node:tls";
import { messageOf } from "../errors/errors.ts";
import { type AgentEvent, errorEvent } from "../protocol/events.ts";
import type { Grants } from "../protocol/jobs.ts";
import { paths } from "./paths.ts";

const SYSTEM_CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt";
const CERTIFICATE_VARIABLES = [
  "NODE_EXTRA_CA_CERTS",
  "SSL_CERT_FILE",
  "CURL_CA_BUNDLE",
  "GIT_SSL_CAINFO",
  "REQUESTS_CA_BUNDLE",
];

const placed = new Set<string>();

export interface Addresses {
  gateway: string;
  monitor: string;
}

/** The environment of everything that a job runs. */
export function jobEnvironment({ gateway, monitor }: Addresses, grants: Grants): NodeJS.ProcessEnv {
  const proxy = { HTTP_PROXY: gateway, HTTPS_PROXY: gateway, NO_PROXY: "127.0.0.1,localhost" };

  return {
    ...process.env,
    ...trust(grants.certificates),
    ...grants.env,
    ...proxy,
    // curl reads only the lower-case name for plain HTTP.
    ...Object.fromEntries(Object.entries(proxy).map(([name, url]) => [name.toLowerCase(), url])),
    WS_MONITOR_URL: monitor,
    ANTHROPIC_BASE_URL: gateway,
    ANTHROPIC_API_KEY: "placeholder-the-gateway-adds-the-key",
    GIT_TERMINAL_PROMPT: "0",
    CI: "true",
  };
}

/** Most programs take one file in place of the system's, so it holds those certificates too. */
function trust(certificates: string | undefined): NodeJS.ProcessEnv {
  if (!certificates) return {};
  const known = existsSync(SYSTEM_CERTIFICATES)
    ? [readFileSync(SYSTEM_CERTIFICATES, "utf8")]
    : rootCertificates;

  const file = join(paths.memory, "certificates.pem");
  writeFileSync(file, [...known, certificates].join("\n"));
  return Object.fromEntries(CERTIFICATE_VARIABLES.map((name) => [name, file]));
}

/** Writes granted files to tmpfs, and links them into the checkout, where git ignores them. */
export function placeFiles(files: Grants["files"]): void {
  // A later role in the same sandbox may be granted less.
  for (const name of [...placed].filter((it) => !Object.hasOwn(files, it))) {
    const link = join(paths.checkout, name);
    if (lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink()) rmSync(link);
    rmSync(join(paths.memory, "files", name), { force: true });
    placed.delete(name);
  }

  for (const [name, text] of Object.entries(files)) {
    const stored = join(paths.memory, "files", name);
    mkdirSync(dirname(stored), { recursive: true });
    // A program that is reading it sees the old text or the new, never a part.
    writeFileSync(`${stored}.new`, text, { mode: 0o600 });
    renameSync(`${stored}.new`, stored);

    const link = join(paths.checkout, name);
    const existing = lstatSync(link, { throwIfNoEntry: false });
    if (existing && !(existing.isSymbolicLink() && readlinkSync(link) === stored)) {
      throw new Error(`The repository already has ${name}, so the secret file cannot go there.`);
    }
    placed.add(name);
    if (existing) continue;

    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(stored, link);
    ignoreInGit([name]);
  }
}

/** During a job, a file that cannot be placed is reported, and the job goes on. */
export function refreshFiles(files: Grants["files"], emit: (event: AgentEvent) => void): void {
  // The job that checks the repository out brings the files with it.
  if (!existsSync(join(paths.checkout, ".git"))) return;
  try {
    placeFiles(files);
  } catch (error) {
    emit(errorEvent(messageOf(error), "secret_file"));
  }
}

export function ignoreInGit(names: string[]): void {
  const patterns = names.map((name) => `/${name.replace(/[\\*?[ ]/g, "\\$&")}\n`);
  mkdirSync(join(paths.checkout, ".git/info"), { recursive: true });
  appendFileSync(join(paths.checkout, ".git/info/exclude"), patterns.join(""));
}
