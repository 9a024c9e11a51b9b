import type { Config } from "../config/schema.ts";
import type { Zoned } from "../store/schedules.ts";
import type { Outcome, SchedulerParts } from "./actions/action.ts";
import { reportText } from "./actions/report.ts";
import { describeVerdict, runCheck } from "./check.ts";
import { draftIssue } from "./issue-text.ts";
import { serverNames } from "./problems.ts";

type Preview = Required<Pick<Outcome, "status" | "summary" | "output">>;

/** What a firing would do now. Only a check is really made: the rest would post or spend. */
export async function dryRun(
  definition: Zoned,
  config: Config,
  renderReport: SchedulerParts["renderReport"],
): Promise<Preview> {
  const { repo, issue, command = "", prompt, http, report } = definition;
  const would = (what: string, output: string): Preview => ({
    status: "ok",
    summary: `It would ${what}.`,
    output,
  });
  const sandbox = `in a sandbox${repo ? `, in a checkout of ${repo}` : ""}`;

  if (http) {
    const verdict = await runCheck(http, definition, config.scheduling.allowed_urls);
    const status = verdict.problems.length > 0 ? "failed" : "ok";
    return { status, summary: describeVerdict(verdict), output: verdict.body };
  }
  if (issue) {
    const { title, body, labels } = draftIssue(issue, definition, Date.now());
    const output = `${title}\n\n${body.trim()}`;
    return would(`open this issue in ${repo}, labelled ${labels.join(", ")}`, output);
  }
  if (report) {
    const issueName = report.issue ? `${repo}#${report.issue}` : `a new issue in ${repo}`;
    const place = report.to === "slack" ? "Slack" : issueName;
    return would(`post this to ${place}`, reportText(report, definition, renderReport));
  }
  if (!prompt) return would(`run this ${sandbox}`, command);

  const servers = serverNames(prompt, config).join(", ");
  const agent = `an agent ${sandbox}${servers && `, with the MCP servers ${servers}`}`;
  return would(`ask this of ${prompt.via === "client" ? "the MCP client" : agent}`, prompt.text);
}
