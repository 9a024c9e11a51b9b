// What `doctor` finds out about one repository. It leaves nothing to see on GitHub.
import type { Settings } from "../../config/settings.ts";
import { messageOf, PermanentError } from "../../errors/errors.ts";
import type { Mirror } from "../../git/mirror.ts";
import { checkPushAccess } from "../../git/remote.ts";
import { mayOpenPulls, mayWriteIssues, missingCheckReads } from "../../github/access.ts";
import { isBotLogin, ownLoginWarning } from "../../github/account.ts";
import { describeRule } from "../../github/change-rules.ts";
import type { Repo } from "../../github/github.ts";
import { missingLabels } from "../../github/labels.ts";
import { listedProtectionOn, protectionLike } from "../../github/protection.ts";
import { getRepository } from "../../github/repository.ts";
import { rulesOn } from "../../github/rules.ts";
import { authorOfCommits } from "../../runs/adapters/conventions.ts";
import {
  isKeyUnknown,
  obstacleTo,
  pullsTurnedOff,
  restrictionsOn,
  signingKeyFix,
} from "../../runs/adapters/obstacles.ts";
import { branchName } from "../../runs/names.ts";
import { LABELS } from "./starter.ts";

export interface RepoFindings {
  /** These stop a run. */
  problems: string[];
  warnings: string[];
  /** What an agent will be told to keep to. */
  rules: string[];
}

export async function checkRepo(
  repo: Repo,
  mirror: Mirror,
  settings: Settings,
): Promise<RepoFindings> {
  const { cloneUrl, webUrl, defaultBranch, archived, hasIssues, hasPulls, isAdmin } =
    await getRepository(repo).catch((error) => {
      throw error instanceof PermanentError
        ? error
        : new PermanentError(`${messageOf(error)}.`, "Check the token and github.api_url.");
    });
  if (archived)
    return { problems: ["The repository is archived. Unarchive it."], warnings: [], rules: [] };

  const remote = repo.remote(cloneUrl);
  await mirror.update(remote);
  const branches = await mirror.branches();
  const base = settings.base ?? defaultBranch;
  const baseCommit = await mirror.branch(base);

  // No issue has this number, so its branch is a new one.
  const branch = branchName(settings.branch, 999_999);
  const { rules, changeRules } = await restrictionsOn(repo, branch, branches);
  const [account, baseRules, unreadable, [label], mayComment, mayOpen, pushRefusal] =
    await Promise.all([
      repo.account(),
      rulesOn(repo, base),
      baseCommit ? missingCheckReads(repo, baseCommit) : [],
      missingLabels(repo, LABELS.slice(0, 1)).catch(() => []),
      !hasIssues || mayWriteIssues(repo),
      !hasPulls || mayOpenPulls(repo),
      checkPushAccess(mirror.dir, remote).catch((error: PermanentError) => error),
    ]);

  const lacksContents = pushRefusal?.message.includes("Contents") ?? false;
  const missing = [
    lacksContents && "Contents",
    !mayComment && "Issues",
    !mayOpen && "Pull requests",
  ].filter(Boolean);
  const { email } = authorOfCommits(settings, account, webUrl);
  const hasUnknownKey = await isKeyUnknown(repo, email, settings);
  const firstPush = { branch, branches, email, settings, hasUnknownKey };
  const laterPush = { ...firstPush, branches: [branch] };
  const obstacle = obstacleTo(firstPush, rules);
  const later = !obstacle && obstacleTo(laterPush, rules);
  const likely =
    !obstacle &&
    !later &&
    !(await listedProtectionOn(repo, branch)) &&
    obstacleTo(laterPush, await protectionLike(repo, base, branch));
  const errors = [!hasPulls && pullsTurnedOff(), !lacksContents && pushRefusal, obstacle];
  const { signing_key } = settings.commit;
  const isApp = account && isBotLogin(account.login);

  const problems = [
    !hasIssues &&
      "Issues are turned off, as on a new fork. Turn them on in the repository's settings.",
    !baseCommit &&
      `The repository has no branch "${base}". Push a commit to it, or correct \`base\`.`,
    missing.length > 0 && `Give the token write access to: ${missing.join(", ")}.`,
    ...errors.map((error) => error && `${error.message} ${error.advice}`),
  ];
  const warnings = [
    unreadable.length > 0 &&
      `Failed CI cannot be seen, so it starts no round and auto_merge waits. Give the token read access to: ${unreadable.join(", ")}.`,
    later &&
      `A pull request can be opened, but feedback cannot be answered. ${later.message} ${later.advice}`,
    likely &&
      `The protection of "${base}" also matches the runs' branches, unless an older rule does, which only an admin can see. ${likely.message} ${likely.advice}`,
    !signing_key &&
      baseRules.some(({ type }) => type === "required_signatures") &&
      `"${base}" takes only signed commits, which can block the merge. Set \`commit.signing_key\`.`,
    hasUnknownKey &&
      !obstacle &&
      `GitHub does not know \`commit.signing_key\` as a key of ${email}, and will not verify the commits. ${signingKeyFix(email)}.`,
    account && !isApp && isAdmin && ownLoginWarning(account.login),
    label && `The label ${label.name} does not exist yet. Create it on GitHub.`,
  ];

  const said = (all: unknown[]): string[] => all.filter((it) => it).map(String);
  return {
    problems: said(problems),
    warnings: said(warnings),
    // Without "Contents", a token that has "Workflows" looks like one that has not.
    rules: lacksContents ? [] : changeRules.map((rule) => `${describeRule(rule)}.`),
  };
}
