import { createHash } from "node:crypto";

/** The customary one. A trust store holds nothing secret, and the password only seals it. */
export const TRUST_STORE_PASSWORD = "changeit";

const MAGIC = 0xfeedfeed;
const VERSION = 2;
const TRUSTED_CERTIFICATE = 2;
const SEAL_PHRASE = "Mighty Aphrodite";

/** The certificates in PEM text, each once. Private keys beside them are left out. */
export function certificatesIn(pem: string): string[] {
  return [...new Set(pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g))];
}

/** A JKS file, because the JVM reads no PEM, and `keytool` takes half a second a certificate. */
export function javaTrustStore(pem: string): Buffer {
  const entries = certificatesIn(pem).map((certificate, index) => {
    const der = Buffer.from(certificate.replace(/-----[^-]+-----/g, ""), "base64");
    const createdAt = Buffer.alloc(8);
    const header = [integer(TRUSTED_CERTIFICATE), text(`authority-${index}`), createdAt];
    return Buffer.concat([...header, text("X.509"), integer(der.length), der]);
  });

  const body = Buffer.concat([...[MAGIC, VERSION, entries.length].map(integer), ...entries]);
  const password = Buffer.from(TRUST_STORE_PASSWORD, "utf16le").swap16();
  const seal = createHash("sha1").update(password).update(SEAL_PHRASE).update(body).digest();
  return Buffer.concat([body, seal]);
}

function integer(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function text(value: string): Buffer {
  return Buffer.concat([integer(value.length).subarray(2), Buffer.from(value)]);
}
