import { watchFile } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import * as z from "zod";
import { Credentials } from "../../api/access/credentials.ts";
import { startServer } from "../../api/server.ts";
import { every } from "../../concurrency/every.ts";
import { repoName } from "../../config/repo-name.ts";
import { explain, messageOf, UsageError } from "../../errors/errors.ts";
import { Notifier } from "../../notify/notifier.ts";
import { Tracer } from "../../telemetry/tracer.ts";
import { lacksModelKey, Readiness } from "../../upkeep/readiness.ts";
import { writeAddress } from "../address.ts";
import { checkOptions } from "../client.ts";
import { trySandbox } from "../first-run/trial-sandbox.ts";
import type { Options } from "../lazy.ts";
import { createLogger } from "../log.ts";
import { createOrchestrator, type Orchestrator, untilSignalled } from "../orchestrator.ts";
import { Project } from "../project.ts";

export async function serve(
  options: Options & { repo?: string[]; drain?: boolean },
): Promise<never> {
  const named = options.repo ?? process.env.ISSUEDOCK_REPOS?.match(/[^\s,]+/g) ?? [];
  const { repo } = checkOptions(z.object({ repo: z.array(repoName) }), { repo: named });
  const project = new Project(options.config, repo);
  const { config, store, vault, masker } = project;
  const { repos, data_dir } = config();
  if (repos.length === 0) {
    throw new UsageError(
      "There is no repository to watch. " +
        `Pass --repo OWNER/REPO, set ISSUEDOCK_REPOS, or list repos in ${options.config}.`,
    );
  }

  const log = createLogger(masker.text, process.stdout);
  const serving = await createOrchestrator(project, log);
  const readiness = new Readiness(serving);
  const firstLook = readiness.start();
  for (const image of new Set(repos.map(({ image }) => image))) {
    // One repository's image must not keep the others from being served: its runs will say why.
    await serving.sandboxes.runtime
      .ensureImage(image, (message) => log.info(message))
      .catch((error) => (image ? log.error(explain(error)) : Promise.reject(error)));
  }

  if (config().engine.oci_runtime) await tryOciRuntime(project, serving);
  await firstLook;

  const credentials = new Credentials(store, () => ({
    full: project.token(),
    read_only: config().server.read_only_token,
  }));
  const server = await startServer({ config, store, vault, masker, serving }, credentials);

  function publishAddress(): void {
    const token = project.token();
    masker.add(token);
    const { public_url: publicUrl, read_only_token: readOnlyToken } = config().server;
    writeAddress(data_dir, { url: server.url, token, publicUrl, readOnlyToken });
  }
  publishAddress();
  new Notifier(serving).start();
  new Tracer(serving).start();
  serving.start();
  reloadOnChange(project, serving, () => {
    publishAddress();
    void readiness.review();
  });

  // Before anyone is told that it serves, and so that it may be signalled.
  const signalled = untilSignalled();

  const signIn = credentials.signInLink(config().server.public_url ?? server.url);
  log.info({ signin_url: signIn }, `Open the dashboard (works once, for 15 minutes): ${signIn}`);
  log.info({ url: server.url }, `Serving on ${server.url}. ${invitation(serving)}`);

  await signalled;
  if (options.drain) await Promise.race([drain(serving), untilSignalled()]);
  log.info("Stopping. Agents go on working, and the next start adopts them.");
  await serving.stop();
  await server.close();
  process.exit(0);
}

/** One that is set up wrongly would lose the files of parked sandboxes without an error. */
async function tryOciRuntime(project: Project, { sandboxes, log }: Orchestrator): Promise<void> {
  const { image: from, limits } = project.config().defaults;
  const image = await sandboxes.runtime.ensureImage(from, (message) => log.info(message));
  const name = `issuedock-trial-${project.instance()}`;
  await trySandbox(sandboxes.runtime, { name, owner: "trial", image, limits });
}

function invitation({ config, slots }: Orchestrator): string {
  const names = config().repos.map(({ name }) => name);
  const ready = names.filter((name) => !slots.isHeld(name)).join(", ");
  const held = names.filter((name) => slots.isHeld(name)).join(", ");
  return [
    ready && `Label an issue "agent:spawn" in ${ready}.`,
    held && `No run starts in ${held} yet. ${slots.repoHolds().join(" ")}`,
  ]
    .join(" ")
    .trim();
}

async function drain({ slots, store, reporter, log }: Orchestrator): Promise<void> {
  log.info("Draining: nothing new starts. Signal again to stop at once.");
  slots.hold("drain", "The orchestrator is draining.");
  while (store.runs.count("running") + slots.borrowed > 0) await sleep(200);
  await reporter.flush();
}

function reloadOnChange(
  project: Project,
  { log, config, signal }: Orchestrator,
  onReload: () => void,
): void {
  function reload(): void {
    try {
      project.reload();
      onReload();
      log.info("Reloaded the config.");
    } catch (error) {
      log.error(`Kept the last good config. ${messageOf(error)}`);
    }
  }

  // An editor may remove or empty the file for a moment while it saves.
  watchFile(project.file.path, { interval: 500 }, ({ size }) => size > 0 && reload());

  // The advice for a missing model key is `secrets set`, which changes no file that is watched.
  const stored = (): string =>
    project.vault
      .list()
      .map((it) => it.updated_at)
      .join();
  let seen = stored();
  every(1000, signal, () => {
    if (!config().repos.some((it) => lacksModelKey(config(), it)) || stored() === seen) return;
    seen = stored();
    reload();
  });
}
