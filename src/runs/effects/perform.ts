// Does what was decided, and says what happened. Each effect is safe to repeat, because a crash may
// come at any line.

import type { Settings } from "../../config/settings.ts";
import { planOf, type Run } from "../../store/run.ts";
import { stateIn } from "../machine/change.ts";
import type { Effect } from "../machine/decide.ts";
import type { Outcome } from "../machine/outcome.ts";
import { pullOf } from "../machine/pull-request.ts";
import { inspectTurn } from "./inspect-turn.ts";
import { plan } from "./plan.ts";
import { planOnExternalPull } from "./plan-external.ts";
import type { Ports } from "./ports.ts";
import { announce, push, suggest, updateText } from "./publish.ts";
import { windDown } from "./wind-down.ts";

const DONE: Outcome = { type: "done" };

export async function perform(
  effect: Effect,
  run: Run,
  settings: Settings,
  ports: Ports,
): Promise<Outcome> {
  const { sandbox, gate, github } = ports;

  switch (effect.do) {
    case "plan":
      return run.externalPull ? planOnExternalPull(run, ports) : plan(run, ports);

    case "start_sandbox":
      return { type: "sandbox_started", ...(await sandbox.start(stateIn(run, "preparing").work)) };
    case "connect":
      sandbox.connect();
      return DONE;
    case "disconnect":
      sandbox.disconnect();
      return DONE;
    case "begin_turn":
      return beginTurn(run, effect.isNearCap, ports);
    case "submit":
      await sandbox.submit();
      return DONE;
    case "interrupt":
      sandbox.interrupt();
      return DONE;
    case "park":
      return (await sandbox.park()) ? { type: "sandbox_parked" } : DONE;
    case "abandon_sandbox":
      return abandonSandbox(run, ports);

    case "inspect_turn":
      return inspectTurn(run, effect.result, settings, ports);
    case "open_sub_issues":
      return openSubIssues(run, ports);
    case "verify":
      return gate.verify(stateIn(run, "verifying").work);
    case "prove_findings":
      return gate.proveFindings(stateIn(run, "verifying").work);
    case "push":
      return planOf(run).offersBecause ? suggest(run, ports) : push(run, ports);
    case "announce":
      return announce(run, ports);
    case "update_text":
      return updateText(run, ports);
    case "merge": {
      const result = await github.merge(pullOf(run).number, effect.commit);
      return { type: "merge_tried", review: effect.review, result };
    }
    case "cancel_merge":
      await github.cancelMerge(pullOf(run).number);
      return { type: "merge_cancelled" };

    case "wind_down":
      return windDown(run, ports);
    case "remove_sandboxes":
      await sandbox.removeAll();
      return { type: "sandboxes_removed" };
  }
}

async function beginTurn(
  run: Run,
  isNearCap: boolean,
  { git, sandbox }: Pick<Ports, "git" | "sandbox">,
): Promise<Outcome> {
  // What an earlier turn handed in, or `/agent fix` applied, may have been refused or taken off since.
  if (run.turns > 1 || run.externalPull) await git.setHandedIn(stateIn(run, "working").work.head);

  const found = await sandbox.wake();
  return found === "absent"
    ? { type: "sandbox_gone", cause: "absent" }
    : { type: "turn_begun", wasWoken: found === "woken", isNearCap };
}

async function abandonSandbox(
  run: Run,
  { git, sandbox }: Pick<Ports, "git" | "sandbox">,
): Promise<Outcome> {
  const { turn } = stateIn(run, "preparing", "working");
  sandbox.disconnect();
  return {
    type: "sandbox_gone",
    cause: "lost",
    handedIn: turn.hasBegun ? await git.handedIn() : undefined,
  };
}

/** Each place in the list is opened once in a run, so the cap holds over repairs and retries. */
async function openSubIssues(run: Run, { github }: Pick<Ports, "github">): Promise<Outcome> {
  const wanted = stateIn(run, "working").turn.accepted?.subIssues ?? [];

  const issues = [];
  for (const [place, issue] of wanted.entries()) {
    if (place >= run.subIssues.length) issues.push(await github.openSubIssue(place, issue));
  }
  return { type: "sub_issues_opened", issues };
}
