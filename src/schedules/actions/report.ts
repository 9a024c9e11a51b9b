import type { Report } from "../../config/schedule-actions.ts";
import { localTime, msOf } from "../../config/schedule-trigger.ts";
import { explainRefusal } from "../../github/errors.ts";
import { queueSlackText } from "../../notify/slack-text.ts";
import type { Zoned } from "../../store/schedules.ts";
import type { Outcome, SchedulerParts, Turn } from "./action.ts";
import { opened, openOnce, withRetries } from "./issue.ts";

const DEFAULT_PERIOD = "7d";

export function reportText(
  { to, period = DEFAULT_PERIOD }: Report,
  { repo }: Zoned,
  render: SchedulerParts["renderReport"],
): string {
  return render({ sinceMs: msOf(period), repo }, to === "slack" ? "text" : "markdown");
}

export async function reportAction(report: Report, turn: Turn): Promise<Outcome> {
  const { definition, firing, parts, schedules } = turn;
  const { store, config, github, commenter } = parts;
  const output = parts.masker.text(reportText(report, definition, parts.renderReport));
  const { repo = "", timezone } = definition;

  if (report.to === "slack") {
    const outcome = { status: "ok", summary: "Queued the report for Slack.", output } as const;
    // Together, so that a restart does not find the report queued and its firing unfinished.
    store.db.transaction(() => {
      queueSlackText(store, config(), { text: output });
      schedules.history.update(firing.id, outcome);
    });
    return outcome;
  }

  const number = report.issue;
  if (number) {
    const post = () =>
      commenter
        .postOnce(github.repo(repo), number, firing.id, output)
        .catch(explainRefusal(`comment on ${repo}#${number}`, 'Correct "report.issue".'));
    await withRetries(turn, post);
    return { status: "ok", summary: `Posted the report on ${repo}#${number}.`, output };
  }

  const title = `Fleet report, ${localTime(firing.due_at, timezone).slice(0, 10)}`;
  const draft = { title, body: output, labels: [] };
  return {
    ...opened(turn, await withRetries(turn, () => openOnce(firing.id, draft, turn))),
    output,
  };
}
