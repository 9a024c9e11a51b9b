import { Credentials } from "../../api/access/credentials.ts";
import { UsageError } from "../../errors/errors.ts";
import { readAddress } from "../address.ts";
import type { Options } from "../lazy.ts";
import { Project } from "../project.ts";
import { printJson } from "../terminal.ts";

export function signIn({ config, json, readOnly }: Options & { readOnly?: boolean }): void {
  const { file, store } = new Project(config);
  const address = readAddress(file.dataDir);
  if (!address) throw new Error('Nothing is serving. Start "issuedock serve" first.');
  if (readOnly && !address.readOnlyToken) {
    throw new UsageError("There is no read-only token. Set server.read_only_token.");
  }

  const tokens = { full: address.token, read_only: address.readOnlyToken };
  const url = new Credentials(store, () => tokens).signInLink(
    address.publicUrl ?? address.url,
    readOnly ? "read_only" : "full",
  );
  if (json) printJson({ url });
  else console.log(url);
}
