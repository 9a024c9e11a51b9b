import {
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { rootCertificates } from "node:tls";
import type { Grants } from "../protocol/jobs.ts";
import { type ToolSettings, toolSettings } from "../protocol/tool-settings.ts";
import { paths } from "./paths.ts";

const SYSTEM_CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt";

/**
 * Writes the package managers' settings to tmpfs. They hold the gateway's port, which changes at
 * each boot, so $HOME has only links to them and a snapshot keeps nothing that could go stale.
 */
export function configureTools(gateway: string, grants: Grants): ToolSettings {
  const folder = join(paths.memory, "tools");
  const certificates = grants.certificates && `${systemCertificates()}\n${grants.certificates}`;
  const settings = toolSettings({ gateway, mirrors: grants.mirrors ?? {}, certificates, folder });

  for (const [name, content] of Object.entries(settings.files)) {
    const file = join(folder, name);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(`${file}.new`, content);
    renameSync(`${file}.new`, file);

    // A file that the image or the setup put there is theirs.
    const link = join(homedir(), name);
    if (!name.startsWith(".") || lstatSync(link, { throwIfNoEntry: false })) continue;
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(file, link);
  }
  return settings;
}

function systemCertificates(): string {
  return existsSync(SYSTEM_CERTIFICATES)
    ? readFileSync(SYSTEM_CERTIFICATES, "utf8")
    : rootCertificates.join("\n");
}
