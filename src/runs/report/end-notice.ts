import { formatDuration, formatUsd } from "../../config/units.ts";
import { code, codeBlock, inline, quote } from "../../github/markdown.ts";
import type { Ending, Run } from "../../store/run.ts";
import { tail } from "../../text/text.ts";
import { posted } from "../endings.ts";
import { paragraphs } from "./notices.ts";

export interface KeptWork {
  commit: string;
  pushed: boolean;
  /** Why a guard did not let it be pushed. */
  heldBack?: string;
}

interface Aftermath {
  kept: KeptWork | undefined;
  lingerMs: number;
  deniedHosts: string[];
  costUsd: number;
}

/** The comment for the end of a run. There is none when a person ended it, and so already knows. */
export function endNotice(run: Run, ending: Ending, aftermath: Aftermath): string | undefined {
  const { state, reason, advice, detail } = ending;
  const footer = `<sub>Cost ${formatUsd(aftermath.costUsd)} · run \`${run.id}\`</sub>`;

  if (state === "done" && !run.pr && reason !== posted.reason)
    return paragraphs("### No change", inline(reason), detail && quote(detail), footer);
  if (state !== "failed") return undefined;

  const hosts = [...new Set(aftermath.deniedHosts)].map((host) => code(host));
  const linger = `For ${formatDuration(aftermath.lingerMs)}, \`issuedock shell ${run.id}\` gets into the sandbox.`;

  return paragraphs(
    "### ❌ The run failed",
    inline(reason, 2000),
    detail && codeBlock(tail(detail, 4000)),
    hosts.length > 0 &&
      `**Denied hosts:** ${hosts.join(", ")}. Add those that it needs to \`egress\`.`,
    aftermath.kept && describeKept(run, aftermath.kept),
    `**Next step:** ${advice ? `${advice} Then comment` : "Comment"} \`/agent retry\`. ${aftermath.lingerMs > 0 ? linger : ""}`.trim(),
    footer,
  );
}

export function failedRoundNotice({ reason, advice, detail }: Ending): string {
  return paragraphs(
    "### ❌ The agent could not answer this feedback",
    inline(reason, 2000),
    detail && codeBlock(tail(detail, 4000)),
    "The pull request stays open, and new feedback is still answered.",
    `**To try this again:** ${advice ? `${advice} Then comment` : "Comment"} \`/agent retry\`.`,
  );
}

function describeKept({ plan, branch }: Run, { commit, pushed, heldBack }: KeptWork): string {
  const why = heldBack ? ` It was not pushed, because ${inline(heldBack, 500)}.` : "";
  if (!pushed || !plan)
    return `The work is kept by issuedock as commit \`${commit.slice(0, 7)}\`, and a retry goes on from it.${why}`;

  const path = (name: string): string =>
    encodeURIComponent(name).replaceAll("%2F", "/").replace(/[()]/g, "\\$&");
  return `The work so far is kept on [${code(branch)}](${plan.webUrl}/compare/${path(plan.base)}...${path(branch)}).`;
}
