import { TAKE_IN_REQUEST } from "../../briefing/follow-ups.ts";
import { settingsFor } from "../../config/schema.ts";
import { PermanentError } from "../../errors/errors.ts";
import { defuse } from "../../github/markdown.ts";
import { getPull, openPull, updatePull } from "../../github/pulls.ts";
import { headOf, planOf, type Run } from "../../store/run.ts";
import { clip } from "../../text/text.ts";
import { protectedChange } from "../guards/protected-paths.ts";
import { secretIn } from "../guards/secrets.ts";
import type { Parts } from "../parts.ts";
import { pullBody, pullNotice } from "../report/pull-request.ts";
import { sendBack } from "./pipeline.ts";
import { BETWEEN_ROUNDS, reportRound } from "./rounds.ts";
import { askForPaths } from "./wait.ts";

/** Pushes the very commit that the gate saw, and opens or updates the pull request. */
export async function publish(run: Run, parts: Parts): Promise<void> {
  const { store, github, mirrors } = parts;
  const repo = github.repo(run.repo);
  const mirror = mirrors.of(run.repo);
  const remote = repo.remote(planOf(run).cloneUrl);
  const head = headOf(run);
  if (head === run.roundCommit) return announce(run, parts);

  await mirror.update(remote);
  const pushed = await mirror.branch(run.branch);
  const isBehind = pushed && !(await mirror.contains(head, pushed));
  const mayPush = !isBehind && (await passesGuards(run, parts));

  // The last thing before the push, because the last poll may be older than the merge.
  const pr = run.pr && (await getPull(repo, run.pr.number)).state;
  if (pr && pr !== "open") return void store.runs.update(run.id, { facts: { ...run.facts, pr } });

  if (isBehind) {
    const message = `chore(agent): take in new commits (#${run.issue})`;
    const merge = { commit: pushed, message, alone: true };
    return sendBack(run, { purpose: "merge", merge, followUp: TAKE_IN_REQUEST }, parts);
  }
  if (!mayPush) return;

  try {
    await mirror.push(remote, head, run.branch);
  } catch (error) {
    // If someone pushed just now, the next try takes their commits in.
    await mirror.update(remote);
    if ((await mirror.branch(run.branch)) === pushed) throw error;
    return;
  }
  await announce(run, parts);
}

/** If not, the run now waits for a person. */
async function passesGuards(run: Run, parts: Parts): Promise<boolean> {
  const { config, store, mirrors } = parts;
  const mirror = mirrors.of(run.repo);
  const head = headOf(run);

  const secret = await secretIn(run, head, parts);
  const { protected_paths } = settingsFor(config(), run.repo);
  const change = await protectedChange(mirror, run, head, protected_paths);
  const answer = change && store.inbox.byKey(change.key)?.answer;

  if (secret || answer === "reject") {
    store.runs.update(run.id, { cleared: undefined });
    throw new PermanentError(
      secret
        ? `There is a secret in ${secret}, so nothing was pushed.`
        : `The change to ${change?.paths.join(", ")} was rejected, but the agent kept it.`,
      "Add a hint in a comment.",
    );
  }
  if (!change || answer === "approve") return true;

  askForPaths(run, change, parts);
  return false;
}

async function announce(before: Run, parts: Parts): Promise<void> {
  const { store, github, mirrors, masker } = parts;
  const { base, baseCommit } = planOf(before);
  const head = headOf(before);
  const repo = github.repo(before.repo);
  const mirror = mirrors.of(before.repo);

  const description = before.description ?? {
    title: before.text.title,
    body: before.summary ?? "",
  };
  const run = { ...before, description };
  const changes = await mirror.changes(baseCommit, head);
  const commits = Number(await mirror.git("rev-list", "--count", `${baseCommit}..${head}`));
  const facts = { run, changes, costUsd: store.spend.usd({ run: run.id }) };
  const title = masker.text(defuse(clip(description.title.replace(/\s+/g, " "), 240)));
  const body = masker.text(pullBody(facts));

  if (run.pr && head !== run.roundCommit) await updatePull(repo, run.pr.number, body);
  const pr = run.pr ?? (await openPull(repo, { branch: run.branch, base, title, body }));

  store.db.transaction(() => {
    if (run.pr) {
      reportRound(run, head, parts);
    } else {
      store.events.append(run, { type: "pr", payload: { url: pr.url, commits } });
      store.notices.add({
        key: `${run.id}:pr:${pr.number}:${run.attempt}`,
        repo: run.repo,
        issue: run.issue,
        body: pullNotice(facts, pr),
      });
    }
    const detail = `${run.pr ? "Answered the feedback on" : "Opened"} pull request #${pr.number}`;
    store.events.append(run, { type: "status", payload: { status: "DONE", detail } });
    store.runs.feedback.move(run.id, "taken", "done");
    store.runs.update(run.id, { ...BETWEEN_ROUNDS, pr, description });
  });
}
