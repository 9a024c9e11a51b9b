import type { HandInProblem } from "../../protocol/jobs.ts";
import { git, gitSucceeds } from "../git.ts";
import { commitWork, type Turn } from "./commit-work.ts";
import { recall, remember } from "./memory.ts";
import { rebuildRepository, repairInPlace } from "./repair.ts";
import { sendWork } from "./send-work.ts";
import { fingerprintSubmodules } from "./submodule-work.ts";

const MAX_PROBLEMS = 20;

/** `fetch` makes a repository that has the turn's start, in case the agent destroyed its own. */
export async function handIn(
  message: string,
  turn: Turn,
  { gateway, fetch }: { gateway: string; fetch: () => Promise<void> },
): Promise<HandInProblem[]> {
  async function commitAndSend(): Promise<HandInProblem[]> {
    const found = await commitWork(message, turn);
    if ((await git("rev-parse", "HEAD")) !== turn.start) await sendWork(gateway, turn.start);
    return found;
  }

  async function rebuildFirst(): Promise<HandInProblem[]> {
    const loss = await rebuildRepository(turn.start, turn.branch, fetch);
    turn.prepared.submodules = await fingerprintSubmodules();
    return [loss, ...(await commitAndSend())];
  }

  const found = (await repairInPlace(turn.start))
    ? await commitAndSend().catch(async (error) => {
        // Objects that are missing or damaged show only when they are read.
        if (await gitSucceeds("fsck", "--no-dangling")) throw error;
        return rebuildFirst();
      })
    : await rebuildFirst();

  // An agent that was told of something and has left it so has given its answer.
  const { reported } = recall();
  remember({ prepared: turn.prepared, reported: found.map((it) => it.message) });
  return found
    .slice(0, MAX_PROBLEMS)
    .map((it) => (reported.includes(it.message) ? { ...it, mentionOnly: true } : it));
}
