import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SlotPool } from "../../concurrency/slot-pool.ts";
import { addEgress } from "../../config/add-egress.ts";
import { settingsFor } from "../../config/schema.ts";
import { UsageError } from "../../errors/errors.ts";
import type { Caller } from "../../gateway/caller.ts";
import { Gateway } from "../../gateway/gateway.ts";
import { Mirrors } from "../../git/mirrors.ts";
import { GitHub } from "../../github/github.ts";
import { createLogin } from "../../github/login.ts";
import { inOneOffSandbox } from "../../jobs/one-off.ts";
import { Sandboxes } from "../../jobs/sandboxes.ts";
import { recipeOfBase } from "../../runs/adapters/base-branch.ts";
import { ofSetup } from "../../runs/machine/endings.ts";
import { createRuntime } from "../../sandbox/create-runtime.ts";
import { AllowedHosts } from "../../store/allowed-hosts.ts";
import type { Ending } from "../../store/run.ts";
import { openStore } from "../../store/store.ts";
import { tail } from "../../text/text.ts";
import { HostQuestions } from "../host-questions.ts";
import type { Options } from "../lazy.ts";
import { createLogger } from "../log.ts";
import { untilSignalled } from "../orchestrator.ts";
import { Project } from "../project.ts";
import { repoNamed } from "../scope.ts";
import { printable } from "../terminal.ts";

/** Setup runs again after a failure, because it may have given up while a question was open. */
const MAX_ROUNDS = 5;

export async function learn(options: Options & { yes?: boolean }, name: string): Promise<void> {
  const repo = repoNamed(name);
  const project = new Project(options.config);
  if (!project.config().repos.some((it) => it.name === repo)) {
    throw new UsageError(`${repo} is not in "repos". Add it to ${options.config} first.`);
  }

  const questions = new HostQuestions(options.yes ?? false);
  const scratch = mkdtempSync(join(tmpdir(), "issuedock-learn-"));
  let failure: Ending | undefined;
  try {
    failure = await runSetup(project, repo, scratch, questions);
  } finally {
    questions.close();
    rmSync(scratch, { recursive: true, force: true });

    const { accepted } = questions;
    if (accepted.length > 0) {
      addEgress(project.file.path, repo, accepted);
      console.log(`Added to the egress of ${repo} in ${options.config}: ${accepted.join(", ")}`);
    }
  }

  if (!failure) {
    return console.log(`Setup passes${questions.accepted.length > 0 ? "." : " with no new host."}`);
  }
  throw new Error(printable(`Setup still fails.\n${tail(failure.detail ?? failure.reason, 2000)}`));
}

/** With a store, a mirror and sandboxes of its own, so that it works beside a serving orchestrator. */
async function runSetup(
  project: Project,
  repo: string,
  scratch: string,
  questions: HostQuestions,
): Promise<Ending | undefined> {
  const { config, vault, masker } = project;
  const stopping = new AbortController();
  const { signal } = stopping;
  const interrupted = untilSignalled().then(() => stopping.abort(new Error("Interrupted.")));

  const log = createLogger(masker.text, process.stderr, "warn");
  const [store, mirrors] = [openStore(scratch, masker.data), new Mirrors(scratch)];
  const slots = new SlotPool(
    () => 1,
    () => 0,
  );
  const shared = { config, store, mirrors, vault, masker, slots, log };
  const gateway = new Gateway(shared);
  const runtime = await createRuntime(
    { ...config(), data_dir: scratch },
    `${project.instance()}-learn`,
  );
  const sandboxes = new Sandboxes(runtime, gateway);
  const github = new GitHub(config().github.api_url, await createLogin(config().github), signal);

  const settings = settingsFor(config(), repo);
  const allowed = new AllowedHosts(project.store.db).list(repo).map(({ host }) => host);
  const id = `learn-${randomBytes(4).toString("hex")}`;
  const caller: Caller = {
    id,
    repo,
    issue: 0,
    traceId: "",
    role: "",
    kind: "gate",
    registries: () => recipe.registries,
    settings: () => ({
      ...settings,
      egress: [...settings.egress, ...allowed, ...questions.accepted],
    }),
    stop: ({ reason }) => stopping.abort(new Error(reason)),
    askAbout: (host) => questions.ask(host),
  };

  // One that was killed has left its sandbox behind.
  const owner = `learn-${repo}`;
  await sandboxes.removeOwnedBy(owner);

  const parts = { ...shared, gateway, github, sandboxes };
  const recipe = await recipeOfBase({ caller, owner, signal, progress: console.error }, parts);
  const { commands, checkout } = recipe.job;
  if (commands.length === 0)
    throw new UsageError(`${repo} has no setup command. Set "setup" in the config.`);

  for (let round = 1; ; round++) {
    for (const { cmd } of commands)
      console.log(printable(`Running on ${checkout?.branch}: ${cmd}`));
    const known = questions.accepted.length;
    const spec = { ...recipe.spec, name: `issuedock-${id}-${round}`, owner };
    const limit = AbortSignal.any([signal, AbortSignal.timeout(settings.timeouts.run)]);

    const result = await inOneOffSandbox(
      { gateway, sandboxes },
      { spec, caller, signal: limit },
      (doJob) => doJob(recipe.job),
    );
    await Promise.race([questions.settled, interrupted]);
    signal.throwIfAborted();

    const failure = ofSetup(result);
    if (!failure || questions.accepted.length === known || round === MAX_ROUNDS) return failure;
  }
}
