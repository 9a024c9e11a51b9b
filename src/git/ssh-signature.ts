// Signs a commit as `ssh-keygen -Y sign -n git` does (OpenSSH's PROTOCOL.sshsig), with a key that
// never touches the disk. Ed25519 gives the same signature each time, and so the same commit.
import { createHash, sign } from "node:crypto";
import type { SigningKey } from "../config/signing-key.ts";

const MAGIC = Buffer.from("SSHSIG");

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function strings(...parts: (Buffer | string)[]): Buffer {
  return Buffer.concat(
    parts.flatMap((part) => [uint32(Buffer.byteLength(part)), Buffer.from(part)]),
  );
}

export function sshSignature(text: string, { privateKey, publicKey }: SigningKey): string {
  const scope = strings("git", "", "sha512");
  const digest = createHash("sha512").update(text).digest();
  const signature = sign(null, Buffer.concat([MAGIC, scope, strings(digest)]), privateKey);

  const blob = Buffer.concat([
    MAGIC,
    uint32(1),
    strings(strings("ssh-ed25519", publicKey)),
    scope,
    strings(strings("ssh-ed25519", signature)),
  ]);
  const lines = blob.toString("base64").match(/.{1,70}/g) ?? [];
  return ["-----BEGIN SSH SIGNATURE-----", ...lines, "-----END SSH SIGNATURE-----"].join("\n");
}
