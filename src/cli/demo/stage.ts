import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { execa } from "execa";
import { stringify } from "yaml";
import { packageFile } from "../../config/package-files.ts";
import { FLEET_FILES, FLEET_REPOS } from "../../demo/fleet-issues.ts";
import { fleetScript } from "../../demo/fleet-script.ts";
import { servePages } from "../../demo/github/page.ts";
import { BOT, GitHubStandIn } from "../../demo/github/stand-in.ts";
import type { HubRepo } from "../../demo/github/state.ts";
import { SAMPLE_FILES, SAMPLE_REPO, sampleScript } from "../../demo/sample.ts";
import { reviewScript } from "../../demo/sample-pull.ts";
import { ScriptedModel } from "../../demo/scripted-model.ts";
import { createRuntime } from "../../sandbox/create-runtime.ts";
import { connectToEngine, EngineForbidden } from "../../sandbox/engine/connect.ts";
import type { Runtime } from "../../sandbox/runtime.ts";
import { Project } from "../project.ts";
import { type ServeProcess, spawnServe } from "../serve-process.ts";
import { paint } from "../terminal.ts";

/** All that the demo runs on, in a temporary folder. */
export interface Stage {
  github: GitHubStandIn;
  repo: HubRepo;
  project: Project;
  runtime: Runtime;
  serve: ServeProcess;
  /** The orchestrator's log, for when something goes wrong. */
  log: string[];
}

interface Casting {
  /** With it, the model is real. */
  apiKey: string | undefined;
  /** Adds the repositories in which a visitor finds more to watch. */
  withFleet: boolean;
}

/** Sets the stage, gives it to `play`, and leaves nothing behind. */
export async function onStage(
  { apiKey, withFleet }: Casting,
  play: (stage: Stage) => Promise<void>,
): Promise<void> {
  const kind = await findRuntime();
  const dir = mkdtempSync(join(tmpdir(), "issuedock-demo-"));
  const cleanUps: (() => unknown)[] = [() => rmSync(dir, { recursive: true, force: true })];

  try {
    const github = await GitHubStandIn.start(join(dir, "github"));
    const model = await ScriptedModel.start(
      reviewScript(fleetScript(`${github.url}/rates`, sampleScript)),
    );
    cleanUps.push(
      () => github.close(),
      () => model.close(),
    );
    const repo = github.createRepo(SAMPLE_REPO, SAMPLE_FILES);
    const fleet = withFleet ? FLEET_REPOS.map((name) => github.createRepo(name, FLEET_FILES)) : [];

    const file = join(dir, "issuedock.yaml");
    const config = {
      github: { api_url: github.url, token: github.issueToken(BOT), poll: "500ms" },
      ...(!apiKey && { providers: [{ name: "scripted", url: model.url, api_key: model.key }] }),
      server: { listen: "127.0.0.1:0" },
      runtime: kind,
      defaults: { budget_usd: 2, egress: [], warm: 0 },
      scheduling: { allowed_urls: [github.url] },
      // The built-in agent, because several of them fit on a laptop.
      repos: [SAMPLE_REPO, ...fleet.map(({ name }) => ({ name, agent: "builtin", repairs: 1 }))],
    };
    writeFileSync(file, stringify(config));

    const project = new Project(file);
    const runtime = await createRuntime(project.config(), project.instance());
    await runtime.ensureImage(undefined, console.log);
    cleanUps.push(async () =>
      Promise.all((await runtime.list()).map(({ name }) => runtime.remove(name))),
    );

    const log: string[] = [];
    const serve = await spawnServe(
      ["--config", file],
      { ...process.env, LOG_LEVEL: "info" },
      (line) => log.push(line),
    );
    cleanUps.push(() => serve.stop());
    servePages(github, serve.url);

    await play({ github, repo, project, runtime, serve, log });
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }
}

async function findRuntime(): Promise<"docker" | "process"> {
  try {
    await connectToEngine();
    return "docker";
  } catch (error) {
    // One command would give this user isolation, so the demo does not go on without it.
    if (error instanceof EngineForbidden) throw error;
  }

  const engine = await execa("bash", [packageFile("scripts/docker-engine")], {
    stderr: "inherit",
    reject: false,
  });
  if (!engine.failed) {
    process.env.DOCKER_HOST = engine.stdout;
    return "docker";
  }

  const notice = "NO DOCKER ENGINE: the agent runs as a plain process, WITHOUT ISOLATION.";
  console.log(
    paint("red", ["!".repeat(notice.length), notice, "!".repeat(notice.length)].join("\n")),
  );
  return "process";
}
