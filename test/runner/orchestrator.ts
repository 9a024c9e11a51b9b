// The real workspace and the gateway's real git routes, over HTTP, with no container around them.

import { join } from "node:path";
import { execa } from "execa";
import { onTestFinished, vi } from "vitest";
import { BareRepo } from "../../src/demo/github/bare-repo.ts";
import { serveGit } from "../../src/gateway/git.ts";
import { answerText } from "../../src/gateway/http.ts";
import { Mirrors } from "../../src/git/mirrors.ts";
import { Meta } from "../../src/store/meta.ts";
import { openStore } from "../../src/store/store.ts";
import { folderWith } from "../support/folder.ts";
import { importCommit } from "../support/import-commit.ts";
import { localServer } from "../support/local-server.ts";

const WRITES = { commitMessage: "feat: the work" };

export async function orchestrator(files) {
  const dir = folderWith();
  const origin = new BareRepo(join(dir, "origin.git"), "main");
  const base = importCommit(origin, "main", files);
  const mirrors = new Mirrors(dir);
  const mirror = mirrors.of("acme/shop");
  await mirror.update({ url: origin.dir, token: async () => "" });

  const run = { phase: "working" };
  const store = { meta: new Meta(openStore(dir, (it) => it).db), runs: { get: () => run } };
  const parts = { config: () => ({ data_dir: dir }), store, mirrors };
  const caller = { id: "r_1", repo: "acme/shop", kind: "agent" };
  const { url } = await localServer((request, response) =>
    serveGit(parts, caller, request, response).catch((error) =>
      answerText(response, error.status ?? 502, error.message),
    ),
  );

  /** A new sandbox, checked out where the run's work stands. */
  async function sandbox() {
    const root = folderWith({ "home/.keep": "" });
    vi.resetModules();
    vi.stubEnv("ISSUEDOCK_TMPFS", folderWith());
    vi.stubEnv("ISSUEDOCK_SANDBOX", root).stubEnv("HOME", join(root, "home"));
    onTestFinished(() => vi.unstubAllEnvs());
    const workspace = new (await import("../../src/runner/workspace.ts")).Workspace(url);
    await workspace.checkOut({ commit: (await mirror.work("r_1")) ?? base, branch: "work" });

    const events = [];
    const sh = async (script) =>
      (await execa("sh", ["-ec", script], { cwd: join(root, "repo") })).stdout;
    const turn = (work, job = WRITES) => workspace.duringTurn(job, (it) => events.push(it), work);

    /** A whole turn of an agent that is this script. It starts where the last one ended. */
    const { runAgentJob } = await import("../../src/runner/agent-job.ts");
    async function agent(script, start = {}) {
      const commit = (await mirror.work("r_1")) ?? base;
      const job = {
        ...WRITES,
        agent: "command",
        command: `set -e\n${script}`,
        briefing: "",
        start: { commit, branch: "work", ...start },
      };
      const context = {
        workspace,
        emit: (it) => events.push(it),
        signal: new AbortController().signal,
      };
      return runAgentJob(job, process.env, context);
    }
    return { root, workspace, events, sh, turn, agent };
  }
  const kept = (kind) => join(dir, "checkpoints/r_1", kind);
  const fetch = () => mirror.update({ url: origin.dir, token: async () => "" });
  return { url, origin, fetch, base, mirror, parts, caller, run, sandbox, kept };
}
