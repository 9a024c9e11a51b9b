// Holds the commits against what GitHub would refuse, while the agent can still put it right.
import { formatSize } from "../../config/units.ts";
import { runGit } from "../../git/git.ts";
import type { Mirror } from "../../git/mirror.ts";
import { describeRule, fixFor } from "../../github/change-rules.ts";
import { breaksAsMessage, matchesGlob } from "../../github/patterns.ts";
import type { ChangeRule } from "../../store/change-rule.ts";
import { clip } from "../../text/text.ts";
import type { Objection } from "../machine/outcome.ts";
import { differing, type Push, takeOutAdvice, unpushed } from "./diffs.ts";
import { newFiles } from "./large-files.ts";

const SHOWN = 10;
const MAX_RULE_TEXT = 500;

const REWORD =
  "Reword those commits, with `git commit --amend` or `git rebase -i --rebase-merges`. " +
  "Commit all your work yourself, because what you leave gets the issue's title as its message.";
const REBASE = "Rebase your commits, so that none of them is a merge.";
const OR_SAY = "If the task cannot be done without it, say so in your closing message.";

/** Names every rule that is broken, so that one correction can mend them all. */
export async function breachOfRules(
  mirror: Mirror,
  push: Push,
  rules: ChangeRule[],
): Promise<Objection | undefined> {
  const problems: string[] = [];
  const advice = new Set<string>();
  const fixes = new Set<string>();

  for (const rule of rules) {
    const found = await offenders(mirror, push, rule);
    if (found.length === 0) continue;

    const more = found.length > SHOWN ? ` and ${found.length - SHOWN} more` : "";
    const names = found.slice(0, SHOWN).map((it) => clip(it, 300));
    problems.push(
      `${clip(describeRule(rule), MAX_RULE_TEXT)}. GitHub would refuse ${names.join(", ")}${more}.`,
    );
    fixes.add(fixFor(rule));

    if (rule.kind === "message") advice.add(REWORD);
    else if (rule.kind === "no_merges") advice.add(REBASE);
    else advice.add(`${await takeOutAdvice(mirror, push)} ${OR_SAY}`);
  }

  if (problems.length === 0) return undefined;
  return {
    code: "github_rule",
    problem: problems.join("\n"),
    advice: [...advice].join("\n"),
    fix: [...fixes].join(" "),
  };
}

/** GitHub judges each commit that is new to it, and not only the last one's files. */
async function offenders(mirror: Mirror, push: Push, rule: ChangeRule): Promise<string[]> {
  const log = async (...options: string[]): Promise<string[]> => {
    const text = await mirror.git("log", "-z", ...options, ...unpushed(push.head, push.baseCommit));
    return [...new Set(text.split("\0").filter(Boolean))];
  };
  // Of a merge, "-c" gives only the files that are as neither side had them.
  const touched = (...filter: string[]): Promise<string[]> =>
    log("--format=", "--name-only", "--no-renames", "-c", ...filter);
  const written = (): Promise<string[]> => touched("--diff-filter=d");
  const isAmong = (path: string, globs: string[]): boolean =>
    globs.some((glob) => matchesGlob(path, glob.replace(/^\//, ""), { ignoresCase: true }));
  const commitWith = (message: string): string => `the commit "${message.split("\n")[0]}"`;

  switch (rule.kind) {
    case "paths":
      return (await touched()).filter((it) => isAmong(it, rule.globs) && !isAmong(it, rule.except));
    case "extensions": {
      const endings = rule.extensions.map((it) => it.replace(/^\*?\.?/, ".").toLowerCase());
      return (await written()).filter((it) =>
        endings.some((end) => it.toLowerCase().endsWith(end)),
      );
    }
    case "path_length":
      return (await written()).filter((path) => [...path].length > rule.most);
    case "file_size":
      return (await newFiles(mirror, push))
        .filter(
          ({ bytes, path }) => bytes > rule.megabytes * 2 ** 20 && !isAmong(path, rule.except),
        )
        .map(({ bytes, path }) => `${path} (${formatSize(bytes)})`);
    case "message":
      // The mark keeps an empty message in the list.
      return (await log("--format=>%B"))
        .map((it) => it.slice(1))
        .filter((message) => breaksAsMessage(message, rule))
        .map(commitWith);
    case "no_merges":
      return (await log("--merges", "--format=>%s")).map((it) => commitWith(it.slice(1)));
    case "no_workflows":
      return newWorkflows(mirror, push);
  }
}

/** GitHub lets a workflow pass that some branch has already, at that path and with that content. */
async function newWorkflows(mirror: Mirror, { head, baseCommit }: Push): Promise<string[]> {
  const forkPoint = (await mirror.mergeBase(baseCommit, head)) ?? baseCommit;
  const changed = (await differing(mirror, forkPoint, head, "--diff-filter=d")).filter((path) =>
    path.startsWith(".github/workflows/"),
  );
  if (changed.length === 0) return [];

  const commits = [head, ...(await mirror.branches()).map((it) => `refs/heads/${it}`)];
  const unknown: string[] = [];
  for (const path of changed) {
    const input = commits.map((commit) => `${commit}:${path}\n`).join("");
    const args = ["cat-file", "--batch-check=%(objectname)"];
    const [ours = "", ...theirs] = String((await runGit(mirror.dir, args, { input })).stdout).split(
      "\n",
    );
    if (!theirs.includes(ours)) unknown.push(path);
  }
  return unknown;
}
