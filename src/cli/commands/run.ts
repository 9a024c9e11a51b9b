import { setTimeout as sleep } from "node:timers/promises";
import { cancelRun, findRun, startRun } from "../../api/operations/runs.ts";
import { readIssueName } from "../../config/repo-name.ts";
import { UsageError } from "../../errors/errors.ts";
import { removeSandboxes } from "../../runs/adapters/sandbox.ts";
import { sandboxName } from "../../runs/names.ts";
import { endingOf, isLive, type Run, statusOf } from "../../store/run.ts";
import { readAddress } from "../address.ts";
import { call } from "../client.ts";
import { printEvent } from "../event-line.ts";
import type { Options } from "../lazy.ts";
import { createLogger } from "../log.ts";
import { createOrchestrator, type Orchestrator, untilSignalled } from "../orchestrator.ts";
import { Project } from "../project.ts";
import { oneLine } from "../terminal.ts";

type RunOptions = Options & { role?: string; wait?: boolean };

/** Uses the serving orchestrator if there is one, and otherwise is one for this issue alone. */
export async function run(options: RunOptions, name: string): Promise<never> {
  const target = readIssueName(name);
  if (!target)
    throw new UsageError(`"${name}" is not an issue. Write OWNER/REPO#N, or the issue's URL.`);

  const project = new Project(options.config, [target.repo]);
  const log = createLogger(project.masker.text, process.stderr, "warn");
  const own = readAddress(project.file.dataDir)
    ? undefined
    : await createOrchestrator(project, log, target);
  const image = project.config().repos.find((repo) => repo.name === target.repo)?.image;
  await own?.sandboxes.runtime.ensureImage(image, console.error);

  const last = project.store.runs.latest(target.repo, target.issue);
  const begin = () =>
    own?.intake.startRun(target.repo, target.issue, options.role) ??
    call(project, startRun, { ...target, role: options.role });
  // A run on a pull request takes one request after another.
  const isRequest = last?.externalPull && options.role;
  const { id } = last && isLive(last) && !isRequest ? last : await begin();
  own?.start();
  void untilSignalled().then(() => call(project, cancelRun, { id }).catch(console.error));

  const ended = await printUntilOver(project, id, options);
  if (own) await tidyUp(own, ended);

  const state = statusOf(ended);
  console.error(
    `\n${oneLine(endingOf(ended)?.reason ?? `${ended.externalPull ? "See" : "Ready for review:"} ${ended.pullRequest?.url}`, 1000)}`,
  );
  const hasFailed =
    ended.externalPull && project.store.runs.feedback.all(id).at(-1)?.status === "failed";
  process.exit((state === "in_review" && !hasFailed) || state === "done" ? 0 : 1);
}

async function printUntilOver(
  { store }: Project,
  id: string,
  { json, wait }: RunOptions,
): Promise<Run> {
  for (let since = 0; ; await sleep(100)) {
    const run = findRun(store, id);
    for (const event of [...store.events.pages({ run: id }, since)].flat()) {
      since = event.seq;
      if (json || event.type !== "heartbeat") printEvent(event, json);
    }
    const isOwed =
      run.externalPull && store.runs.feedback.unanswered(id).some((it) => it.status !== "failed");
    if (!isLive(run) || (statusOf(run) === "in_review" && !wait && !isOwed)) return run;
  }
}

/** No one stays to remove the sandbox later. A failed one is kept, stopped, for `issuedock shell`. */
async function tidyUp(orchestrator: Orchestrator, run: Run): Promise<void> {
  await Promise.race([orchestrator.reporter.flush(), sleep(30_000)]);
  await orchestrator.stop();

  const { sandboxes } = orchestrator;
  await (statusOf(run) === "failed"
    ? sandboxes.park(sandboxName(run))
    : removeSandboxes(run, orchestrator));
}
