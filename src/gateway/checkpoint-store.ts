import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import type { Config } from "../config/schema.ts";
import { type Kept, MAX_KEPT_BYTES } from "../protocol/workspace.ts";
import type { Store } from "../store/store.ts";
import { seal, unseal } from "../vault/cipher.ts";
import type { Caller } from "./caller.ts";
import { bodyOf, Refusal } from "./http.ts";

/** How long after its end a run can still be retried from its checkpoint. */
const RETRY_MS = 7 * 86_400_000;

interface KeptParts {
  config(): Config;
  store: Store;
}

/**
 * Keeps a run's checkpoint and transcript for its next sandbox. They are never opened here, and are
 * stored encrypted, because a transcript holds whatever the agent printed.
 */
export async function serveKept(
  { config, store }: KeptParts,
  caller: Caller,
  kind: Kept,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  if (caller.kind !== "agent") throw new Refusal(403, `The gate has no ${kind}.`);

  const label = `${caller.id}/${kind}`;
  const file = join(rootOf(config()), label);
  const key = (): Buffer => Buffer.from(store.meta.random("checkpoint-key", 32), "hex");

  if (request.method === "GET") {
    const text = existsSync(file) ? unseal(key(), await readFile(file), label) : undefined;
    response.writeHead(text ? 200 : 204).end(Buffer.from(text ?? "", "base64"));
    return;
  }

  if (request.method === "PUT") {
    const bytes = await buffer(bodyOf(request, MAX_KEPT_BYTES, `The ${kind}`));
    // Work that is no run never has a second sandbox.
    if (store.runs.get(caller.id))
      await replace(file, seal(key(), bytes.toString("base64"), label));
  } else if (request.method === "DELETE") {
    await rm(file, { force: true });
  } else {
    throw new Refusal(405, "Use GET, PUT or DELETE.");
  }
  response.writeHead(204).end();
}

/** Removes the checkpoints and transcripts that no run can go on from. */
export async function pruneKept({ config, store }: KeptParts): Promise<void> {
  const root = rootOf(config());

  for (const id of existsSync(root) ? await readdir(root) : []) {
    const run = store.runs.get(id);
    const over =
      run?.state.phase === "ended" &&
      (run.state.ending.state === "done" || Date.now() - run.movedAt > RETRY_MS);
    if (!run || over) await rm(join(root, id), { recursive: true, force: true });
  }
}

function rootOf({ data_dir }: Config): string {
  return join(data_dir, "checkpoints");
}

/** A crash leaves the old file or the new one, never a part. */
async function replace(file: string, bytes: Buffer): Promise<void> {
  const draft = `${file}.${randomUUID()}`;
  await mkdir(dirname(file), { recursive: true, mode: 0o700 });
  try {
    await writeFile(draft, bytes, { mode: 0o600 });
    await rename(draft, file);
  } finally {
    await rm(draft, { force: true });
  }
}
