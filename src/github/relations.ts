// How issues relate to each other: blockers and sub-issues.
import { explainRefusal } from "./errors.ts";
import type { Repo } from "./github.ts";
import { getIssue } from "./issues.ts";
import { unlessRefused } from "./refusals.ts";

const BLOCKED_BY = /^[\s>*_-]*(?:blocked by|depends on)[:*_ ]+((?:#\d{1,9}(?:[, ]|and)*)+)/gim;
const MAX_NAMED = 20;

/** The open issues that block this one, by GitHub's own links or by a line in `body`. */
export async function openBlockers(repo: Repo, issue: number, body: string): Promise<string[]> {
  const { api, params } = repo;
  const query = { ...params, issue_number: issue, per_page: 100 };
  const linked = await unlessRefused(api.paginate(api.issues.listDependenciesBlockedBy, query));
  const blockers = (linked ?? [])
    .filter(({ state }) => state === "open")
    .map(({ number, repository_url }) => {
      const home = repository_url?.split("/").slice(-2).join("/") ?? repo.name;
      return `${home.toLowerCase() === repo.name ? "" : home}#${number}`;
    });

  const named = [...body.matchAll(BLOCKED_BY)].flatMap(([, list]) => list?.match(/\d+/g) ?? []);
  for (const number of [...new Set(named.map(Number))].slice(0, MAX_NAMED)) {
    if (number !== issue && (await getIssue(repo, number))?.open) blockers.push(`#${number}`);
  }
  return [...new Set(blockers)];
}

export interface NewSubIssue {
  parent: number;
  title: string;
  /** Its first line is a marker, by which a repeat finds the issue that is already there. */
  body: string;
  /** It cannot have been opened before this time. */
  since: number;
}

/** Opens it once, with no label, so that it starts no run. */
export async function openSubIssue(
  { api, params }: Repo,
  { parent, title, body, since }: NewSubIssue,
): Promise<{ number: number; title: string; url: string }> {
  const [marker = body] = body.split("\n");
  const recent = await api.paginate(api.issues.listForRepo, {
    ...params,
    state: "all",
    since: new Date(since).toISOString().replace(/\.\d+/, ""),
    per_page: 100,
  });
  const refused = explainRefusal("open a sub-issue", 'Check that the token has "Issues: write".');
  const issue =
    recent.find((it) => it.body?.startsWith(marker)) ??
    (await api.issues.create({ ...params, title, body }).catch(refused)).data;

  // Refused when it is linked already, or where there are no sub-issues: the body links it too.
  await unlessRefused(
    api.issues.addSubIssue({ ...params, issue_number: parent, sub_issue_id: Number(issue.id) }),
  );
  return { number: issue.number, title: issue.title, url: issue.html_url };
}
