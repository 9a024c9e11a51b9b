import * as z from "zod";
import { environment } from "../environment/environment.ts";
import { parseJson } from "../text/text.ts";
import type { Database } from "./database.ts";

/** Why an environment cannot be used. */
export const environmentProblem = z.object({
  /** One plain sentence. It may quote the repository, so it is untrusted. */
  reason: z.string(),
  /** The setting that mends it, in Markdown of our own. */
  advice: z.string(),
  /** The command and the end of its output. Untrusted. */
  detail: z.string().optional(),
});
export type EnvironmentProblem = z.infer<typeof environmentProblem>;

export const proof = z.object({
  repo: z.string(),
  /** A digest of all the candidates. A proof holds until it changes. */
  key: z.string(),
  commit: z.string(),
  at: z.number(),
  state: z.enum(["proved", "nothing_to_prove", "needs_hosts", "unusable"]),
  /** The one that was proved or, if none was, the one that `problem` is about. */
  environment,
  versions: z.record(z.string(), z.string()),
  deviations: z.array(z.string()),
  problem: environmentProblem.optional(),
  /** The hosts that its setup was refused. */
  hosts: z.array(z.string()),
  /** One plain sentence for each candidate that was passed over, and each command left out. */
  notes: z.array(z.string()),
});
export type Proof = z.infer<typeof proof>;

/** The latest attempt to prove each repository's environment. */
export class Proofs {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  get(repo: string): Proof | undefined {
    const row = this.#db.get<{ record: string }>("SELECT record FROM proofs WHERE repo = ?", repo);
    // One that cannot be read is proved again.
    return proof.safeParse(parseJson(row?.record ?? "")).data;
  }

  set(record: Proof): void {
    this.#db.run(
      "INSERT OR REPLACE INTO proofs VALUES (?, ?)",
      record.repo,
      JSON.stringify(record),
    );
  }
}
