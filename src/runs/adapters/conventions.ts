// Reads from the base branch how commits and pull requests are to be written, and as whom.
import { changeType, isConventional, usesSignOff } from "../../briefing/conventions.ts";
import { AUTHOR } from "../../config/pull-request.ts";
import type { Settings } from "../../config/settings.ts";
import type { Mirror } from "../../git/mirror.ts";
import { type Account, noReplyAddress } from "../../github/account.ts";
import { breaks } from "../../github/patterns.ts";
import type { ChangeRule } from "../../store/change-rule.ts";
import type { Conventions } from "../../store/plan.ts";
import { clip } from "../../text/text.ts";
import type { BaseBranch } from "./base-branch.ts";

const RECENT_COMMITS = 40;
const MAX_WORKFLOWS = 50;
const MAX_TEMPLATE = 20_000;
const TEMPLATE = /(^|\/)pull_request_template(\.(md|txt))?$/i;

/** Nobody can own an address below ".invalid". */
const NOBODY = { name: "issuedock", email: "issuedock@issuedock.invalid" };

export function authorOfCommits(
  { commit }: Settings,
  account: Account | undefined,
  webUrl: string,
): Conventions["author"] {
  const [, name, email] = AUTHOR.exec(commit.author ?? "") ?? [];
  if (name && email) return { name, email };
  if (!account) return NOBODY;

  const ownName = account.name?.replace(/[<>\n]/g, "").trim();
  return { name: ownName || account.login, email: noReplyAddress(account, webUrl) };
}

export interface ConventionFacts {
  settings: Settings;
  author: Conventions["author"];
  rules: ChangeRule[];
  title: string;
  labels: string[];
}

export async function readConventions(
  mirror: Mirror,
  { baseCommit, wantsSignOff }: BaseBranch,
  { settings, author, rules, title, labels }: ConventionFacts,
): Promise<Conventions> {
  const list = (folder: string) => mirror.list(baseCommit, folder);
  // No file's encoding may stop a run here.
  const read = async (path: string) => String((await mirror.readFile(baseCommit, path)) ?? "");

  const format = ["--no-merges", `-${RECENT_COMMITS}`, "-z", "--format=%an%n%B"];
  const [log, workflows, ...folders] = await Promise.all([
    mirror.read([baseCommit], "log", ...format, baseCommit),
    list(".github/workflows/").then((all) => Promise.all(all.slice(0, MAX_WORKFLOWS).map(read))),
    ...[".github/", "", "docs/"].map(list),
  ]);

  const paths = folders.flat();
  const messages = log
    .split("\0")
    .filter((it) => it && !/^.*\[bot\]\n/.test(it))
    .map((it) => it.slice(it.indexOf("\n") + 1));
  const habits = { messages, paths, workflows };
  const templatePath = paths.find((path) => TEMPLATE.test(path));
  const template = templatePath && (await read(templatePath)).replace(/\r\n/g, "\n").trim();

  return {
    author,
    signOff: settings.commit.sign_off ?? (wantsSignOff || usesSignOff(habits)),
    type: isConventional(habits) || rules.some(demandsType) ? changeType(title, labels) : undefined,
    template: template && !template.includes("\0") ? clip(template, MAX_TEMPLATE) : undefined,
    rules,
  };
}

function demandsType(rule: ChangeRule): boolean {
  return (
    rule.kind === "message" &&
    !rule.negate &&
    ["Round totals (#1)", "round totals (#1)"].every((it) => breaks(it, rule)) &&
    !breaks("fix: round totals (#1)", rule)
  );
}
