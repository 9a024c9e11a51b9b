import { rmSync } from "node:fs";
import { join } from "node:path";
import { WORK_PATH } from "../../protocol/control.ts";
import { askGateway } from "../gateway-request.ts";
import { acrossRestarts, git, gitSucceeds } from "../git.ts";
import { paths } from "../paths.ts";

/** Hands HEAD to the gateway, which is known to have `start`. */
export async function sendWork(gateway: string, start: string): Promise<void> {
  const bundle = join(paths.root, "work.bundle");
  // git makes no bundle without a commit, so a HEAD that only moved back is sent once more.
  const isKnown = await gitSucceeds("merge-base", "--is-ancestor", "HEAD", start);
  await git("bundle", "create", "--quiet", bundle, "HEAD", "--not", isKnown ? "HEAD^@" : start);

  // The commits exist only here, so this goes on until the orchestrator's own limits end it.
  const answer = await acrossRestarts(async () => {
    const reply = await askGateway("POST", gateway + WORK_PATH, bundle);
    if (reply.status >= 500) throw new Error(String(reply.body));
    return reply;
  }, Infinity);
  rmSync(bundle);
  if (answer.status >= 300) throw new Error(`The gateway refused the commits: ${answer.body}`);
}
