import { DEFAULT_ROLE, REVIEWER_ROLE } from "../../briefing/roles.ts";
import type { Repo } from "../../github/github.ts";
import { type Issue, type IssueEvent, lastEdit, listEvents } from "../../github/issues.ts";
import type { Trust } from "./trust.ts";

/** What follows "agent:" in one of our labels. */
export function labelWord(label: string | undefined): string | undefined {
  return /^agent: ?(\S.*)$/.exec(label?.trim().toLowerCase() ?? "")?.[1];
}

/** For each of our labels that is on the issue now, the event that put it there. Oldest first. */
export function labellings(issue: Issue, events: IssueEvent[]): IssueEvent[] {
  return issue.labels
    .flatMap((label) => labelWord(label) ?? [])
    .flatMap(
      (word) =>
        events.findLast(({ kind, label }) => kind === "labeled" && labelWord(label) === word) ?? [],
    )
    .sort((a, b) => a.id - b.id);
}

/** The newest label that names a role wins over `agent:spawn`. */
export function labelledRole(trusted: IssueEvent[]): string {
  return (
    trusted.map(({ label }) => labelWord(label)).findLast((word) => word !== "spawn") ??
    DEFAULT_ROLE
  );
}

interface EditedIssue {
  repo: Repo;
  issue: Issue;
  /** They must be read after the issue, or its title could be newer than they are. */
  events(): Promise<IssueEvent[]>;
  isTrusted: Trust;
}

/** Whether a stranger may have changed the text after the maintainer read and labelled it. */
export async function editedSince(
  labelling: Pick<IssueEvent, "id" | "at">,
  { repo, issue, events, isTrusted }: EditedIssue,
): Promise<boolean> {
  // Only the author and people with write access can edit an issue.
  if (await isTrusted(issue.author)) return false;

  const [history, edit] = await Promise.all([events(), lastEdit(repo, issue.number)]);
  const renaming = history.findLast(({ kind, id }) => kind === "renamed" && id > labelling.id);
  if (renaming && !(await isTrusted(renaming.actor))) return true;

  if (edit === "never") return false;
  if (edit === "unknown") return issue.updatedAt > labelling.at;
  return edit.at >= labelling.at && !(await isTrusted(edit.by));
}

/** The same, for a moment that is no event of the issue. */
export async function editedAfter(
  at: string,
  { repo, issue, isTrusted }: Omit<EditedIssue, "events">,
): Promise<boolean> {
  const events = await listEvents(repo, issue.number);
  const moment = { at, id: events.findLast((event) => event.at < at)?.id ?? 0 };
  return editedSince(moment, { repo, issue, events: async () => events, isTrusted });
}

/** On a pull request, no other label of ours starts anything. */
export function isReviewLabel(label: string | undefined): boolean {
  return ["review", REVIEWER_ROLE].includes(labelWord(label) ?? "");
}
