import { PermanentError } from "../errors/errors.ts";
import { explainRefusal } from "./errors.ts";
import type { Repo } from "./github.ts";

/** Allows for a clock here that is ahead of GitHub's. */
const CLOCK_SLACK_MS = 3_600_000;

export interface NewIssue {
  title: string;
  body: string;
  labels: string[];
}

export interface OpenedIssue {
  number: number;
  url: string;
}

export async function openIssue(
  { api, params, name }: Repo,
  issue: NewIssue,
): Promise<OpenedIssue> {
  const { data } = await api.issues
    .create({ ...params, ...issue })
    .catch(
      explainRefusal(`open an issue in ${name}`, 'Turn issues on, and grant "Issues: write".'),
    );

  // GitHub drops labels in silence when the token's owner may not set them.
  if (issue.labels.length > 0 && !data.labels?.length) {
    throw new PermanentError(
      `GitHub opened ${data.html_url} without its labels, so no run starts.`,
      `Give the token's owner write access to ${name}.`,
    );
  }
  return { number: data.number, url: data.html_url };
}

/** The issue, opened around `askedAt` or later, whose body starts with `marker`. */
export async function findMarkedIssue(
  { api, params }: Repo,
  marker: string,
  askedAt: number,
): Promise<OpenedIssue | undefined> {
  const issues = await api.paginate(api.issues.listForRepo, {
    ...params,
    state: "all",
    since: new Date(askedAt - CLOCK_SLACK_MS).toISOString(),
    // Oldest first, because anyone can copy the marker once it has been used.
    direction: "asc",
    per_page: 100,
  });
  const found = issues.find(({ body }) => body?.startsWith(marker));
  return found && { number: found.number, url: found.html_url };
}
