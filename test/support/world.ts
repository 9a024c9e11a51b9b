import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import Docker from "dockerode";
import { test as base, expect } from "vitest";
import { stringify } from "yaml";
import { Project } from "../../src/cli/project.ts";
import { type ServeProcess, spawnServe } from "../../src/cli/serve-process.ts";
import { BOT, GitHubStandIn } from "../../src/demo/github/stand-in.ts";
import type { HubIssue } from "../../src/demo/github/state.ts";
import { SAMPLE_FILES, SAMPLE_ISSUE, SAMPLE_REPO, sampleScript } from "../../src/demo/sample.ts";
import { ScriptedModel } from "../../src/demo/scripted-model.ts";
import { runNamedIn } from "../../src/runs/names.ts";
import { createRuntime } from "../../src/sandbox/create-runtime.ts";
import { cleanEnv, issuedock } from "./cli.ts";

const RUNTIME = process.env.ISSUEDOCK_TEST_RUNTIME ?? "docker";

/** A `command` agent that mends the sample repository's bug. */
export const FIX = "sed -i.bak s/Math.floor/Math.round/ src/cart.js && rm src/cart.js.bak";

/** A `command` agent that says it is at work, and never finishes. */
export const HANG = "emit_status CODING at-work; sleep 600";

/** A real `issuedock serve`, with a stand-in GitHub and a scripted model around it. */
export class World {
  readonly dir = mkdtempSync(join(tmpdir(), "issuedock-world-"));
  readonly configFile = join(this.dir, "issuedock.yaml");
  readonly token = "the-api-token";
  readonly log: string[] = [];
  env = {};
  runtime = RUNTIME;
  github: GitHubStandIn;
  githubToken: string;
  model: ScriptedModel;
  serving: ServeProcess | undefined;

  async open() {
    this.github = await GitHubStandIn.start(join(this.dir, "github"));
    this.githubToken = this.github.issueToken(BOT);
    this.model = await ScriptedModel.start(sampleScript);
    this.repo = this.github.createRepo(SAMPLE_REPO, SAMPLE_FILES);
    this.configure();
    return this;
  }

  /** `settings` go under `defaults`, and `top` at the top of the file. */
  configure(settings = {}, { github = {}, ...top } = {}) {
    const config = {
      github: { api_url: this.github.url, token: this.githubToken, poll: "500ms", ...github },
      providers: [{ name: "scripted", url: this.model.url, api_key: this.model.key }],
      server: { listen: "127.0.0.1:0", token: this.token },
      runtime: this.runtime,
      defaults: {
        agent: "command",
        command: FIX,
        egress: [],
        // These two spare each scenario a container and npm's start. A test of either unsets it.
        verify: "node --test",
        untested_lines_timeout: "0",
        ...settings,
      },
      repos: this.github.repos().map(({ name }) => name),
      ...top,
    };
    writeFileSync(this.configFile, stringify(config));
  }

  async serve(settings = undefined, top = {}) {
    if (settings) this.configure(settings, top);
    const env = { ...cleanEnv, ...this.env };
    this.serving = await spawnServe(["--config", this.configFile], env, (line) =>
      this.log.push(line),
    );
    return this.serving;
  }

  /** `kill -9`, and a new start. */
  async restart() {
    await this.serving.stop("SIGKILL");
    return this.serve();
  }

  cli(args: string[], input = "") {
    return issuedock(this.dir, args, { input, env: this.env });
  }

  api(path: string, { headers = {}, ...init } = {}) {
    return fetch(this.serving.url + path, {
      ...init,
      headers: { authorization: `Bearer ${this.token}`, ...headers },
    });
  }

  async runs(query = "") {
    return (await (await this.api(`/api/runs?${query}`)).json()).runs;
  }

  labelIssue(
    title = SAMPLE_ISSUE.title,
    { label = "agent:spawn", body = SAMPLE_ISSUE.body, repo = this.repo } = {},
  ) {
    return this.follow(repo.openIssue(title, body).label(label));
  }

  follow(issue: HubIssue) {
    return new Story(this, issue);
  }

  /** Returns once intake has seen all that was done to the stand-in before the call. */
  async polled() {
    const { intercept } = this.github;
    let polls = 0;
    this.github.intercept = (request, proceed) => {
      if (
        request.url.pathname === `/repos/${this.repo.name}/issues` &&
        !request.url.searchParams.has("page")
      )
        polls++;
      return intercept(request, proceed);
    };
    await expect.poll(() => polls).toBeGreaterThanOrEqual(2);
    this.github.intercept = intercept;
  }

  /** Those of runs and schedules. */
  async sandboxes() {
    const all = await (await this.#runtime()).list();
    const isPools = ({ name, owner }) => owner === "warm" && !runNamedIn(name);
    return all
      .filter((it) => !isPools(it) && it.owner !== "untested-lines")
      .map(({ name }) => name);
  }

  /** With those that are kept warm, or that measure something in the background. */
  async allSandboxes() {
    return (await (await this.#runtime()).list()).map(({ name }) => name);
  }

  async close() {
    await this.serving?.stop("SIGKILL");
    const runtime = await this.#runtime();
    await expect
      .poll(async () => {
        await Promise.allSettled((await runtime.list()).map(({ name }) => runtime.remove(name)));
        return runtime.list();
      })
      .toEqual([]);
    await runtime.snapshots?.prune(0);

    this.github.close();
    this.model.close();
    rmSync(this.dir, { recursive: true, force: true, maxRetries: 5 });
  }

  #made: ReturnType<typeof createRuntime> | undefined;

  /** From a config of its own, because a test may leave the real one broken. */
  #runtime() {
    const file = join(this.dir, "runtime.yaml");
    writeFileSync(file, `runtime: ${this.runtime}`);
    this.#made ??= Promise.resolve(new Project(file)).then((it) =>
      createRuntime(it.config(), it.instance()),
    );
    return this.#made;
  }
}

/** One issue, and what becomes of it. */
class Story {
  readonly #world: World;
  readonly issue: HubIssue;

  constructor(world: World, issue: HubIssue) {
    this.#world = world;
    this.issue = issue;
  }

  async run() {
    return (await this.#world.runs(`repo=${this.issue.repo.name}&issue=${this.issue.number}`))[0];
  }

  /** Fails at once if the run ends in some other way. */
  async reaches(state: string) {
    await expect
      .poll(async () => {
        const run = await this.run();
        return run?.state === state || Boolean(run?.ended_at);
      })
      .toBe(true);

    const run = await this.run();
    expect(run.state, `${run.reason}\n${this.issue.comments.at(-1)?.body}`).toBe(state);
    return run;
  }

  async pullRequest() {
    const { pr_url } = await this.reaches("in_review");
    return this.issue.repo.pulls().find(({ number }) => pr_url.endsWith(`/${number}`));
  }

  async events(type = "") {
    const run = await this.run();
    if (!run) return [];
    const lines = await (
      await this.#world.api(`/api/runs/${run.id}/events${type && `?type=${type}`}`)
    ).text();
    return lines
      .split("\n")
      .filter(Boolean)
      .map((line) => JSON.parse(line));
  }

  async payloads(type: string) {
    return (await this.events(type)).map(({ payload }) => payload);
  }

  /** Waits for a status event with this detail, and gives the run. */
  async says(detail = "at-work") {
    await expect
      .poll(() => this.payloads("status"))
      .toContainEqual(expect.objectContaining({ detail }));
    return this.run();
  }

  /** Waits for a comment that holds `text`, and gives the newest such. */
  async comment(text: string) {
    await expect.poll(() => this.issue.comments.map(({ body }) => body).join("\n")).toContain(text);
    return this.issue.comments.findLast(({ body }) => body.includes(text)).body;
  }

  /** What the agent left in a file on its branch. */
  file(path: string) {
    return this.issue.repo.git.git("show", `feat/issue-${this.issue.number}:${path}`);
  }
}

export const test = base.extend<{ world: World }>({
  world: async ({ task }, use) => {
    const world = await new World().open();
    await use(world);
    if (task.result?.state === "fail") console.error(world.log.slice(-25).join("\n"));
    await world.close();
  },
});

/** For what is about GitHub alone. The agent is a local process, which starts sooner. */
export const githubTest = test.extend<{ world: World }>({
  world: ({ world }, use) => {
    Object.assign(world, { runtime: "process" }).configure();
    return use(world);
  },
});

/** For what only a real container can show. scripts/test allows no skip under CI. */
export const containerTest = test.skipIf(RUNTIME === "process");

export function container(name: string) {
  return new Docker().getContainer(name);
}
