import { existsSync, realpathSync } from "node:fs";
import { userInfo } from "node:os";
import { delimiter, dirname, isAbsolute } from "node:path";
import { packageFile } from "../../config/package-files.ts";
import { secretsOf } from "../../config/secret-keys.ts";
import { environmentAt } from "../../config/variables.ts";
import { UsageError } from "../../errors/errors.ts";
import { KEY_VARIABLE } from "../../vault/key.ts";
import type { Options } from "../lazy.ts";
import { Project } from "../project.ts";
import { systemdUnit } from "../systemd-unit.ts";

const PROXY = /^(https?|all|no)_proxy$/i;
const SETTING =
  /^(DOCKER_(HOST|CONTEXT|CONFIG|CERT_PATH|TLS_VERIFY)|ISSUEDOCK_(ENGINE_DIR|REPOS|LISTEN)|NODE_EXTRA_CA_CERTS|LOG_LEVEL)$/;

/** The unit goes to standard output, and what a person must know to standard error. */
export function service(options: Options): void {
  const project = new Project(options.config);
  const { path, dataDir } = project.file;
  if (project.config().repos.length === 0 && !process.env.ISSUEDOCK_REPOS)
    throw new UsageError('There is no repository to watch. Run "issuedock init" first.');

  const exported = Object.entries(process.env).filter((it): it is [string, string] => !!it[1]);
  // Anyone on the machine can read a unit, so a proxy's address goes in only if it has no login.
  const passed = exported.filter(
    ([name, value]) => SETTING.test(name) || (PROXY.test(name) && !value.includes("@")),
  );
  const folders = [dirname(process.execPath), ...(process.env.PATH ?? "").split(delimiter)];
  const PATH = [...new Set(folders.filter(isAbsolute))].join(delimiter);

  process.stdout.write(
    systemdUnit({
      user: userInfo().username,
      node: process.execPath,
      program: realpathSync(packageFile("dist/cli/main.js")),
      folder: dirname(path),
      configFile: existsSync(path) ? path : undefined,
      dataDir,
      variables: { PATH, ...Object.fromEntries(passed) },
    }),
  );

  for (const [name, value] of exported) {
    const note = noteOn(name, value, project);
    if (note) console.error(`${name} is not in the unit, because it holds a secret. ${note}`);
  }
}

/** How to give the service a secret that only this shell has. */
function noteOn(name: string, value: string, { config, file, vault }: Project): string | undefined {
  if (PROXY.test(name) && value.includes("@"))
    return "Put it into a file that only root can read, and name that with EnvironmentFile=.";

  if (environmentAt(dirname(file.path), {})(name)) return undefined;
  if (name === KEY_VARIABLE) return "Put it into .env, or into an EnvironmentFile=.";

  const isStored = vault.list().some((it) => it.name === name && !it.repo && !it.role);
  return !isStored && secretsOf(config()).includes(value)
    ? `Store it with "issuedock secrets set ${name}", or put it into .env.`
    : undefined;
}
