import { createHash, createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import type { Store } from "../../store/store.ts";

const ACCESS = ["full", "read_only"] as const;
export type Access = (typeof ACCESS)[number];
type Tokens = Record<Access, string | undefined>;

export const LIFETIME_MS = { code: 15 * 60_000, session: 30 * 86_400_000 };
type Kind = keyof typeof LIFETIME_MS;

const sha256 = (text: string): Buffer => createHash("sha256").update(text).digest();

/** The two tokens, and the passes that stand in for them: sign-in codes and browser sessions. */
export class Credentials {
  readonly #store: Store;
  readonly #tokens: () => Tokens;
  /** Browsers share cookies between the ports of a host, so each data folder has its own name. */
  readonly cookieName: string;

  constructor(store: Store, tokens: () => Tokens) {
    this.#store = store;
    this.#tokens = tokens;
    this.cookieName = `issuedock_${store.meta.random("cookie-name", 4)}`;
  }

  ofToken(given: string): Access | undefined {
    const tokens = this.#tokens();
    // Digests have one length, so the time taken tells nothing of the token's.
    return ACCESS.find((access) => {
      const token = tokens[access];
      return token !== undefined && timingSafeEqual(sha256(given), sha256(token));
    });
  }

  ofPass(kind: Kind, pass: string): Access | undefined {
    return ACCESS.find((access) => this.#store.passes.isValid(this.#digest(access, kind, pass)));
  }

  issue(kind: Kind, access: Access): string {
    const pass = randomBytes(18).toString("hex");
    const expiresAt = Date.now() + LIFETIME_MS[kind];

    this.#store.passes.add(this.#digest(access, kind, pass), expiresAt);
    return pass;
  }

  revoke(kind: Kind, pass: string): void {
    for (const access of ACCESS) {
      this.#store.passes.remove(this.#digest(access, kind, pass));
    }
  }

  signInLink(baseUrl: string, access: Access = "full"): string {
    return `${baseUrl}/signin?code=${this.issue("code", access)}`;
  }

  /** Keyed by the token, so that changing a token ends every pass that was given under it. */
  #digest(access: Access, kind: Kind, pass: string): string | null {
    const token = this.#tokens()[access];
    return token ? createHmac("sha256", token).update(`${kind}:${pass}`).digest("hex") : null;
  }
}
