import { sample } from "../../src/store/gate-report.ts";
import { storeRun } from "../support/past-runs.ts";
import { aGateReport, aPlan, aPull, aWork, place } from "../support/run.ts";

const NONE = sample([]);
const commit = "4f2a9c1".padEnd(40, "0");
const command = { folder: "", output: "", durationMs: 0, exitCode: 0, outcome: "passed" };

/** A report that passed with no container, on a base where one test was already red. */
export const PROVEN = aGateReport({
  commit,
  inContainer: false,
  base: { commit: "b81d07e".padEnd(40, "0"), state: "red" },
  commands: [
    { ...command, name: "setup", purpose: "install", cmd: "npm ci", reused: true },
    {
      ...{ ...command, name: "verify", purpose: "test", cmd: "npm test", durationMs: 8200 },
      ...{ exitCode: 1, outcome: "excused", failsOnBase: true, output: "# pass 41\n# fail 1" },
      tests: { passed: 41, failed: 1, skipped: 0, complete: true },
    },
  ],
  alreadyRed: sample(["tax > rounds in Zürich"]),
  evidence: {
    testFiles: sample(["test/cart.test.js", "test/money.test.js"]),
    before: {
      outcome: "fails",
      failed: sample([
        { id: "cart > rounds half up", kind: "assertion", message: "expected 1999, got 1998" },
      ]),
      unloadable: sample([{ id: "test/money.test.js", kind: "load", message: "No ./money.js" }]),
      ...{ passed: NONE, noResult: NONE },
    },
    oldTests: {
      ...{ outcome: "hold", files: sample(["test/cart.test.js"]), held: 39 },
      ...{ broken: NONE, noResult: NONE },
    },
    ...{ deleted: NONE, skipped: NONE },
  },
  bench: { commit, cmd: "npm run bench", unit: "ms", head: 95, base: 100 },
  deviations: ["Node 20.19 was used, where the repository asks for <19 & >=18."],
});

export const UNTESTED = {
  ...{ commit, hunks: 3, tried: 3, noticed: 2, notSetUp: 0 },
  unnoticed: sample([{ path: "src/my cart.js", line: 12, lines: 3 }]),
};

/** Ends a stored run with its pull request merged, so that no orchestrator touches it. */
export function reviewedRun(store, { id } = storeRun(store)) {
  const shows = aWork({ head: commit, gate: PROVEN });
  const pullRequest = aPull({ state: "merged", shows, untested: { is: "done", result: UNTESTED } });
  const ending = { state: "done", reason: "The pull request was merged." };
  const plan = aPlan({ webUrl: "http://hub.test/acme/shop" });
  return place(store, id, "ended", { ending, sandboxesRemoved: true }, { plan, pullRequest });
}

export function aProof(fields = {}) {
  const source = (line: number) => ({ kind: "workflow", path: ".github/workflows/ci.yml", line });
  const step = { shell: "bash", folder: "", variables: {} };
  return {
    ...{ repo: "acme/shop", key: "key", commit, at: Date.now(), state: "proved", hosts: [] },
    environment: {
      toolchains: [
        { name: "node", version: "18", source: { kind: "version-file", path: ".nvmrc" } },
      ],
      ...{ packages: [], variables: [] },
      services: [{ kind: "redis", port: 6379, aliases: [], source: source(9) }],
      setup: [{ ...step, purpose: "install", run: "npm ci", source: source(21) }],
      verify: [{ ...step, purpose: "test", run: "npm test", source: source(22) }],
    },
    versions: { node: "20.19.2", redis: "7.0.15" },
    deviations: ["Node 20.19 was used, where the repository asks for 18."],
    notes: ["A step that needs a secret was left out."],
    ...fields,
  };
}

/** A run that was steered, repaired and reviewed, with the events that tell of it. */
export function toldRun(store) {
  const body = "A cart of **3 × 6.663** totals 19.98, and not 19.99.<!-- A template's hint -->";
  const text = { title: "Totals are a cent short", body, author: "reporter", comments: [] };
  const run = storeRun(store, { text });
  const emit = (type: string, payload) => store.events.append(run, { type, payload });
  const status = (status: string, detail: string) => emit("status", { status, detail });

  place(store, run.id, "working", {}, { plan: aPlan() });
  status("THINKING", "I will read the cart first, and then run its tests.");
  for (const path of ["src/cart.js", "test/cart.test.js"]) status("READING", path);
  const output = `${"ok\n".repeat(20)}not ok 21 - rounds half up`;
  emit("command", { cmd: "npm test", exit_code: 1, duration_ms: 8100, output });
  status("THINKING", "The cause is `Math.floor`:\n\n- it **drops** the fraction\n- tax does not");
  const diff =
    "@@ -11,3 +11,3 @@\n function total(cents) {\n-  return Math.floor(cents);\n+  return Math.round(cents);\n }";
  emit("file_edit", { path: "src/cart.js", action: "modify", diff });
  emit("run.steered", { by: "maintainer", message: "Mind the refunds too." });

  place(store, run.id, "verifying");
  emit("gate.result", { commit: "9c03b5d", passed: false, failing: ["refund > is negative"] });
  place(store, run.id, "working", { turn: { purpose: "repair" } });
  emit("command", { cmd: "npm test", exit_code: 0, duration_ms: 7900, output: "# pass 41" });
  place(store, run.id, "verifying");
  emit("gate.result", { commit, passed: true });
  place(store, run.id, "review");
  const comment = { author: "reviewer", body: "Good catch.", path: "src/cart.js", line: 12 };
  store.runs.feedback.add(run.id, "inline:1", { kind: "inline", thread: 1, hunk: "", ...comment });
  return reviewedRun(store, run);
}
