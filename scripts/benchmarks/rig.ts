import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { stringify } from "yaml";
import { Project } from "../../src/cli/project.ts";
import { type ServeProcess, spawnServe } from "../../src/cli/serve-process.ts";
import type { Files } from "../../src/demo/github/bare-repo.ts";
import { BOT, GitHubStandIn } from "../../src/demo/github/stand-in.ts";
import type { HubRepo } from "../../src/demo/github/state.ts";
import { SAMPLE_FILES, SAMPLE_REPO } from "../../src/demo/sample.ts";
import { ScriptedModel } from "../../src/demo/scripted-model.ts";
import { createRuntime } from "../../src/sandbox/create-runtime.ts";
import type { Runtime } from "../../src/sandbox/runtime.ts";
import { endingOf, type Run } from "../../src/store/run.ts";
import { until } from "./figure.ts";

export const TOKEN = "the-benchmark-token";

interface RigOptions {
  files?: Files;
  defaults?: object;
  top?: object;
  env?: NodeJS.ProcessEnv;
}

/** A data folder and config, with a stand-in GitHub that sends webhooks, and a scripted model. */
export interface Rig {
  dir: string;
  github: GitHubStandIn;
  repo: HubRepo;
  model: ScriptedModel;
  project: Project;
  runtime: Runtime;
  /** `changes` go under `defaults`. */
  serve(changes?: object): Promise<ServeProcess>;
  /** Waits for an issue's run to be in one of these phases. Throws if it fails. */
  reaches(issue: number, ...phases: string[]): Promise<Run>;
}

export async function withRig<T>(options: RigOptions, use: (rig: Rig) => Promise<T>): Promise<T> {
  const dir = mkdtempSync(join(tmpdir(), "issuedock-bench-"));
  const github = await GitHubStandIn.start(join(dir, "github"));
  const model = await ScriptedModel.start(() => ({ text: "Nothing to do." }));
  const repo = github.createRepo(SAMPLE_REPO, { ...SAMPLE_FILES, ...options.files });

  const file = join(dir, "issuedock.yaml");
  const config = {
    github: { api_url: github.url, token: github.issueToken(BOT), webhook_secret: TOKEN },
    providers: [{ name: "scripted", url: model.url, api_key: model.key }],
    server: { listen: "127.0.0.1:0", token: TOKEN },
    defaults: { egress: [], warm: 0, ...options.defaults },
    repos: [SAMPLE_REPO],
    ...options.top,
  };
  writeFileSync(file, stringify(config));

  const project = new Project(file);
  const runtime = await createRuntime(project.config(), project.instance());
  const started: ServeProcess[] = [];

  const serve = async (changes = {}): Promise<ServeProcess> => {
    writeFileSync(file, stringify({ ...config, defaults: { ...config.defaults, ...changes } }));
    const serving = await spawnServe(
      ["--config", file],
      { ...process.env, ...options.env },
      () => {},
    );
    github.webhook = { url: `${serving.url}/webhooks/github`, secret: TOKEN };
    started.push(serving);
    return serving;
  };
  const reaches = (issue: number, ...phases: string[]): Promise<Run> =>
    until(phases.join(" or "), () => {
      const run = project.store.runs.latest(repo.name, issue);
      const ending = run && endingOf(run);
      if (ending?.state === "failed") throw new Error(`${ending.reason}\n${ending.detail}`);
      return run && phases.includes(run.state.phase) ? run : undefined;
    });

  try {
    return await use({ dir, github, repo, model, project, runtime, serve, reaches });
  } finally {
    for (const serving of started) await serving.stop();
    for (const { name } of await runtime.list()) await runtime.remove(name);
    await runtime.snapshots?.prune(0);
    project.store.db.sqlite.close();
    github.close();
    model.close();
    rmSync(dir, { recursive: true, force: true });
  }
}

/** When the model's next request arrives. */
export function nextRequest(model: ScriptedModel): Promise<number> {
  const { script } = model;
  return new Promise((resolve) => {
    model.script = (request) => {
      resolve(performance.now());
      model.script = script;
      return script(request);
    };
  });
}
