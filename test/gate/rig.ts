// A real mirror, gateway and runtime around a small repository, with no orchestrator.
import { join } from "node:path";
import { pino } from "pino";
import { onTestFinished, test } from "vitest";
import { stringify } from "yaml";
import { Project } from "../../src/cli/project.ts";
import { SlotPool } from "../../src/concurrency/slot-pool.ts";
import { BareRepo, type Files } from "../../src/demo/github/bare-repo.ts";
import { runGate } from "../../src/gate/run-gate.ts";
import { pullDetails, pullVerdict } from "../../src/gate/text/pull-request.ts";
import { Gateway } from "../../src/gateway/gateway.ts";
import { Mirrors } from "../../src/git/mirrors.ts";
import { Sandboxes } from "../../src/jobs/sandboxes.ts";
import { createRuntime } from "../../src/sandbox/create-runtime.ts";
import { gateReport } from "../../src/store/gate-report.ts";
import { folderWith } from "../support/folder.ts";
import { builtWith } from "./samples.ts";

const REPO = "acme/shop";
export const CONTAINERS = process.env.ISSUEDOCK_TEST_RUNTIME ?? "docker";

/** For what only a real container can show. scripts/test allows no skip under CI. */
export const containerTest = test.skipIf(CONTAINERS === "process");

export async function openRig(runtimeName: string, files: Files, settings = {}) {
  const config = { runtime: runtimeName, providers: [], defaults: { egress: [], ...settings } };
  const dir = folderWith({ "issuedock.yaml": stringify(config) });
  const project = new Project(join(dir, "issuedock.yaml"));
  const { store, vault, masker } = project;
  const mirrors = new Mirrors(dir);
  const slots = new SlotPool(
    () => 3,
    () => 0,
  );
  const shared = { config: project.config, store, vault, masker, mirrors, slots };
  const gateway = new Gateway({ ...shared, log: pino({ level: "silent" }) });
  const runtime = await createRuntime(project.config(), project.instance());
  const sandboxes = new Sandboxes(runtime, gateway);
  const parts = { ...shared, gateway, sandboxes };

  /** The spec of each sandbox that was started. */
  const started = [];
  const start = sandboxes.start.bind(sandboxes);
  sandboxes.start = (spec) => {
    started.push(spec);
    return start(spec);
  };
  onTestFinished(async () => {
    await Promise.all((await runtime.list()).map(({ name }) => sandboxes.remove(name)));
    await runtime.snapshots?.prune(0);
  });

  const origin = new BareRepo(join(dir, "origin.git"), "main");
  const mirror = mirrors.of(REPO);
  async function commit(branch: string, changes: Files) {
    const id = origin.commit(branch, changes);
    await mirror.update({ url: origin.dir, token: async () => "" });
    return id;
  }

  const caller = {
    ...{ id: "r_1", repo: REPO, issue: 1, traceId: "", role: "ralph", kind: "agent" },
    settings: () => project.config().defaults,
    stop: () => {},
  };
  const messages = [];
  const signal = new AbortController().signal;
  const requester = { caller, owner: "r_1", signal, progress: (it) => messages.push(it) };
  const base = await commit("main", files);
  const image = await runtime.ensureImage(undefined, () => {});
  let branches = 0;

  /** Takes a change through the gate, and gives the report with the pull request's text. */
  async function gate(changes: Files, commands = { verify: "npm test" }, subject = {}) {
    const head = await commit(`change-${++branches}`, changes);
    const built = builtWith({ ...commands, image });
    const report = await runGate({ built, base, head, ...subject }, requester, parts);
    const pull =
      report.passed && `${pullVerdict(report)}\n\n${pullDetails(report, { repairs: 0 })}`;
    return { report: gateReport.parse(report), pull, built, head };
  }

  const events = (type: string) => store.events.read({ type: [type] }).map((it) => it.payload);
  return {
    parts,
    requester,
    mirror,
    base,
    image,
    commit,
    gate,
    started,
    messages,
    events,
    runtime,
  };
}
