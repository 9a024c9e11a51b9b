import { randomUUID } from "node:crypto";
import { createWriteStream } from "node:fs";
import { rm } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Config } from "../config/schema.ts";
import { messageOf } from "../errors/errors.ts";
import { gitEnvironment } from "../git/git.ts";
import type { Mirror } from "../git/mirror.ts";
import type { Mirrors } from "../git/mirrors.ts";
import { GIT_PATH, WORK_PATH } from "../protocol/control.ts";
import { serveSmartHttp } from "../protocol/smart-http.ts";
import { KEPT, KEPT_PATH, SUBMODULES_PATH } from "../protocol/workspace.ts";
import type { Store } from "../store/store.ts";
import type { Caller } from "./caller.ts";
import { serveKept } from "./checkpoint-store.ts";
import { answerText, bodyOf, Refusal } from "./http.ts";
import { submodulesOf } from "./submodules.ts";

const MAX_WORK_BYTES = 512 * 1024 * 1024;

/** Trouble on this machine and not in the bundle, so the runner is to try again. */
const OUR_FAULT = /No space left|ENOSPC|Disk quota|\.lock|killed with/;

const UPLOAD_PACK = [
  "-c",
  "uploadpack.hideRefs=refs/issuedock",
  "-c",
  "uploadpack.allowAnySHA1InWant=true",
  "upload-pack",
];

/** Everything below /git/. */
export async function serveGit(
  parts: { config(): Config; store: Store; mirrors: Mirrors },
  caller: Caller,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const { store, mirrors } = parts;
  const url = request.url ?? "";
  if (url === WORK_PATH) return receiveWork(mirrors.of(caller.repo), caller, request, response);

  const kept = KEPT.find((kind) => url === KEPT_PATH + kind);
  if (kept) return serveKept(parts, caller, kept, request, response);

  const submodules = submodulesOf(store, caller.repo);
  if (url === SUBMODULES_PATH) return answerText(response, 200, JSON.stringify(submodules));

  const readable = new Map([[GIT_PATH, caller.repo]]);
  for (const { repo } of submodules) if (repo) readable.set(`${SUBMODULES_PATH}/${repo}.git`, repo);

  for (const [prefix, repo] of readable) {
    if (!url.startsWith(`${prefix}/`)) continue;
    return serveRepository(mirrors.of(repo), url.slice(prefix.length), request, response);
  }
  throw new Refusal(403, "Only this repository and its submodules can be read here.");
}

/** Serves a repository from its mirror, for reading only. */
function serveRepository(
  mirror: Mirror,
  path: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  if (path !== "/info/refs?service=git-upload-pack" && path !== "/git-upload-pack") {
    throw new Refusal(
      403,
      "Only fetching is possible here. Commit your work: it is pushed for you.",
    );
  }
  return serveSmartHttp(
    { args: UPLOAD_PACK, gitDir: mirror.dir, env: gitEnvironment() },
    request,
    response,
  );
}

/** Takes the agent's commits as a bundle, so that host git never opens the agent's own `.git`. */
async function receiveWork(
  mirror: Mirror,
  caller: Caller,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  if (caller.kind !== "agent") throw new Refusal(403, "The gate hands in no commits.");

  const bundle = join(mirror.dir, `incoming-${randomUUID()}.bundle`);
  try {
    await pipeline(bodyOf(request, MAX_WORK_BYTES, "The change"), createWriteStream(bundle));
    await mirror.receive(caller.id, bundle).catch((error) => {
      if (OUR_FAULT.test(messageOf(error))) throw error;
      throw new Refusal(400, messageOf(error).replaceAll(bundle, "the bundle"));
    });
    answerText(response, 200, "Received.");
  } finally {
    await rm(bundle, { force: true });
  }
}
