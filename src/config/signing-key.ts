import { createPrivateKey, type KeyObject } from "node:crypto";

export interface SigningKey {
  privateKey: KeyObject;
  publicKey: Buffer;
}

/** The start of a key file that has no passphrase (OpenSSH's PROTOCOL.key). */
const UNENCRYPTED = Buffer.from("openssh-key-v1\0\0\0\0\x04none", "latin1");

/** What comes before the public key, and the private one after it. */
const KEY_TYPE = Buffer.from("\0\0\0\x0bssh-ed25519\0\0\0\x20", "latin1");

/** Reads the file that `ssh-keygen -t ed25519` writes, whatever has become of its line ends. */
export function readSigningKey(text: string): SigningKey | undefined {
  const [, body = ""] = /-----BEGIN OPENSSH PRIVATE KEY-----([^-]+)-----END/.exec(text) ?? [];
  const bytes = Buffer.from(body.replace(/\\[rn]|\s/g, ""), "base64");
  if (!bytes.subarray(0, UNENCRYPTED.length).equals(UNENCRYPTED)) return undefined;

  // The first such field is in the public part.
  const field = bytes.indexOf(KEY_TYPE, bytes.indexOf(KEY_TYPE) + 1);
  const start = field + KEY_TYPE.length;
  const publicKey = bytes.subarray(start, start + 32);
  const seed = bytes.subarray(start + 36, start + 68);
  if (field < 0 || seed.length < 32) return undefined;

  const [d, x] = [seed, publicKey].map((part) => part.toString("base64url"));
  const privateKey = createPrivateKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", d, x } });
  return { privateKey, publicKey };
}
