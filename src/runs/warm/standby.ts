import type { Caller } from "../../gateway/caller.ts";
import type { Gateway } from "../../gateway/gateway.ts";
import { DESCRIPTORS } from "../../protocol/agents.ts";
import type { CommandsJob } from "../../protocol/jobs.ts";

/** Claude Code takes a moment to start, so it is started during the job before its turn. */
export function standbyFor(
  caller: Caller,
  gateway: Pick<Gateway, "modelFor">,
): CommandsJob["standby"] {
  return DESCRIPTORS[caller.settings().agent].standsBy
    ? { model: gateway.modelFor(caller) }
    : undefined;
}
