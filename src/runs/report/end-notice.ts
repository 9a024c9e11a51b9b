import { formatDuration, formatUsd } from "../../config/units.ts";
import { code, codeBlock, inline, quote } from "../../github/markdown.ts";
import type { Feedback } from "../../store/feedback.ts";
import type { Ending, Run } from "../../store/run.ts";
import { paragraphs, tail } from "../../text/text.ts";
import type { Comment } from "../machine/change.ts";
import { posted } from "../machine/endings.ts";
import type { KeptWork } from "../machine/outcome.ts";
import { describeFeedback } from "./notices.ts";
import { leftOutNotice } from "./pull-request.ts";

/** The comment for the end of a run. There is none when a person ended it, and so already knows. */
export function endNotice(
  run: Run,
  aftermath: Extract<Comment, { about: "ending" }>,
  costUsd: number,
): string | undefined {
  const { state, reason, advice, detail } = aftermath.ending;
  const footer = `<sub>Cost ${formatUsd(costUsd)} · run \`${run.id}\`</sub>`;

  if (state === "done" && !run.pullRequest && reason !== posted.reason)
    return paragraphs(
      "### No change",
      inline(reason),
      detail && quote(detail),
      run.lastWork && leftOutNotice(run.lastWork),
      footer,
    );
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

export function unansweredNotice(items: Feedback[], { state, reason }: Ending): string {
  const authors = new Set(items.flatMap((it) => ("author" in it ? inline(it.author) : [])));

  return paragraphs(
    `The run ended before the agent had answered ${describeFeedback(items)} from ${[...authors].join(", ")}. ${inline(reason, 500)}`,
    state !== "done" && "Nothing is lost: after `/agent retry`, the agent gets all of it.",
  );
}

export function failedRoundNotice({ reason, advice, detail }: Ending, run: Run): string {
  return paragraphs(
    `### ❌ The agent could not ${run.externalPull ? "finish this" : "answer this feedback"}`,
    inline(reason, 2000),
    detail && codeBlock(tail(detail, 4000)),
    !run.externalPull && "The pull request stays open, and new feedback is still answered.",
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
