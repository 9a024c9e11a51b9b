import { plural } from "../../config/units.ts";
import type { GateReport } from "../../store/gate-report.ts";
import { paragraphs, tail } from "../../text/text.ts";
import { describeBench } from "../bench.ts";
import { failingTests } from "./for-agent.ts";
import { failuresIn, howItEnded, lines } from "./phrases.ts";

const MAX_OUTPUT = 3000;
const BY_HAND = "Finish the work by hand, or add a hint in a comment.";

export interface GateEnding {
  state: "failed";
  /** Plain sentences of our own. */
  reason: string;
  advice: string;
  /** Untrusted. */
  detail?: string;
}

/** How a run ends when its last report did not pass. */
export function gateEnding(
  report: GateReport,
  { repairs, hasPullRequest }: { repairs: number; hasPullRequest: boolean },
): GateEnding {
  const { failing, vanished, deniedHosts, bench } = report;
  const [command] = failuresIn(report);
  if (!command) {
    const reason = `The benchmark is over 10% worse${bench ? `: ${describeBench(bench)}` : ""}.`;
    return { state: "failed", reason, advice: BY_HAND };
  }

  const after = repairs > 0 ? ` after ${plural(repairs, "repair")}` : "";
  const failed = `The checks failed${after}${hasPullRequest ? "" : ", so there is no pull request"}.`;
  // What matters most comes last, because a comment shows the end of a long detail.
  const detail = [
    `$ ${command.cmd}\n${tail(command.output, MAX_OUTPUT)}`.trimEnd(),
    deniedHosts.length > 0 && `Hosts that were refused: ${deniedHosts.join(", ")}`,
    vanished.count > 0 &&
      `Passed on the base, and now skipped or without a result:\n${lines(vanished)}`,
    failing.count > 0 && `Failing:\n${failingTests(report)}`,
  ];

  return {
    state: "failed",
    reason: command.stopped ? `${failed} A command ${howItEnded(command)}.` : failed,
    advice: command.stopped ? `If it needs longer, set \`command_timeout\`. ${BY_HAND}` : BY_HAND,
    detail: paragraphs(...detail),
  };
}
