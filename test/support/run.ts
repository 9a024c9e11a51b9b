import { newRun } from "../../src/store/run.ts";
import { stateEvent } from "../../src/store/run-events.ts";

const NONE = { count: 0, items: [] };

export function aRun(fields = {}) {
  const asked = {
    repo: "acme/shop",
    issue: 1,
    role: "ralph",
    branch: "feat/issue-1",
    trigger: { kind: "label", by: "maintainer" },
    text: { title: "A bug", body: "", author: "maintainer", comments: [] },
  };
  return { ...newRun(asked, { id: "r_1", traceId: "0".repeat(32) }, 0), ...fields };
}

export function aPlan({ verify = undefined, ...fields } = {}) {
  const commands = verify
    ? [
        {
          purpose: "test",
          run: verify,
          shell: "sh",
          folder: "",
          variables: {},
          source: { kind: "config" },
        },
      ]
    : [];

  return {
    ...{ webUrl: "webUrl", cloneUrl: "cloneUrl", base: "main", baseCommit: "base", memoryFile: "" },
    steps: [{ kind: "agent", role: "ralph", briefing: "", posts: false, skills: [] }],
    ...{ sendBacks: 0, rounds: "all-steps", skills: [] },
    environment: {
      environment: {
        toolchains: [],
        packages: [],
        services: [],
        variables: [],
        setup: [],
        verify: commands,
      },
      ...{ image: "image", services: [], bootstrap: [], versions: {}, deviations: [] },
      registries: { hosts: [], ecosystems: [] },
    },
    ...fields,
  };
}

export function aWork(fields = {}) {
  return {
    goal: { kind: "issue" },
    ...{ head: "head", stepStart: "base", mustContain: ["base"], changes: [], changeCount: 0 },
    ...{ step: 0, repairs: 0, sendBacks: 0, corrections: 0, isPublishable: false },
    ...{ feedback: [], prompts: [], replies: {}, leftOut: [], approved: [], rejected: [] },
    ...fields,
  };
}

export function aPull(fields = {}) {
  return {
    ...{ number: 2, url: "http://hub.test/pull/2", state: "open", rounds: 0, roundsGranted: 0 },
    description: { title: "A bug", body: "" },
    shows: aWork(),
    untested: { is: "done" },
    ...fields,
  };
}

export function aGateReport({ commit = "head", passed = true, ...fields } = {}) {
  const command = {
    name: "verify",
    purpose: "test",
    cmd: "test",
    folder: "",
    output: "",
    durationMs: 1,
  };

  return {
    ...{ commit, passed, inContainer: true, deniedHosts: [], deviations: [] },
    commands: [{ ...command, exitCode: passed ? 0 : 1, outcome: passed ? "passed" : "failed" }],
    ...{ failing: NONE, vanished: NONE, alreadyRed: NONE, flaky: NONE, noLongerRun: NONE },
    ...fields,
  };
}

/** A state of this phase, with whatever it needs that `fields` does not give. */
export function aState(phase: string, fields = {}) {
  const slot = { startedAt: 0, sandboxesLost: 0, ...fields.slot };
  const turn = { purpose: "task", afterEvent: 0, hasBegun: phase === "working", ...fields.turn };
  const work = aWork(fields.work);
  const resume = { kind: "attempt" };
  const ending = { state: "failed", reason: "It failed." };

  const usual = {
    queued: { resume, blockedBy: [] },
    planning: { slot, resume },
    preparing: { slot, work, turn },
    working: { slot, work, turn },
    verifying: { slot, work },
    publishing: { slot, work, isPushed: false },
    waiting: { question: { for: "rounds", key: "asked" }, resume: { kind: "round" } },
    review: {},
    stopping: { slot, ending, work, isMidTurn: true, isCutShort: false },
    ended: { ending, sandboxesRemoved: false },
  }[phase];
  const { slot: _slot, turn: _turn, work: _work, ...rest } = fields;
  return { phase, ...usual, ...rest };
}

/** Puts a stored run into a phase directly, for tests of what reads runs. */
export function place(store, id: string, phase: string, stateFields = {}, runFields = {}) {
  const before = store.runs.get(id);
  const run = {
    ...before,
    state: aState(phase, stateFields),
    movedAt: Date.now(),
    version: before.version + 1,
    ...runFields,
  };
  store.runs.commit(run, before.version, [stateEvent(run)]);
  return run;
}
