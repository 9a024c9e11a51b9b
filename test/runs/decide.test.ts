import fc from "fast-check";
import { expect, test } from "vitest";
import { settings } from "../../src/config/settings.ts";
import { jobResult } from "../../src/protocol/jobs.ts";
import { decide } from "../../src/runs/machine/decide.ts";
import { onFailure } from "../../src/runs/machine/failures.ts";
import { nextToStart } from "../../src/runs/queue.ts";
import { holds } from "../support/property.ts";
import { aPull, aRun, aState } from "../support/run.ts";

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;
const finished = jobResult.parse({});
const [running, absent, unknown, lost] = ["running", "absent", "unknown", "lost"].map((state) => ({
  state,
}));
const pending = { state: "pending", reason: "no room" };
const stopped = { state: "stopped", exitCode: 137, outOfMemory: false };
const told = (kind, status = "pending") => ({
  feedback: [{ kind, status, author: "a", at: 0 }],
  sandbox: stopped,
});
const approved = {
  pullRequest: aPull({ approval: { review: 1, commit: "a", isMergeable: true } }),
};

function decideFor(
  phase,
  state,
  { now = 0, sandbox = running, link = {}, run = {}, set = {}, ...rest } = {},
) {
  return decide({
    run: aRun({ state: aState(phase, state), pullRequest: aPull(), ...run }),
    settings: settings.parse(set),
    ...{ now, sandbox, hasSlot: false, feedback: [] },
    ...rest,
    link: link && { lastHeardAt: now, lastActiveAt: now, job: "running", ...link },
  });
}

test.for([
  ["queued", {}, { now: 999 * MINUTE }, "wait"],
  ["queued", {}, { hasSlot: true }, "slot_taken"],
  ["planning", {}, { now: 61 * MINUTE }, "while reading the repository"],
  ["planning", {}, { run: { trouble: { error: "502", retryAt: 1 } } }, "wait"],
  [
    "publishing",
    {},
    { now: 61 * MINUTE, run: { trouble: { error: "GitHub says 502" } } },
    "GitHub says 502",
  ],
  ["preparing", {}, { sandbox: absent, link: null }, "start_sandbox"],
  ["preparing", {}, { link: null }, "connect"],
  ["preparing", {}, { link: { job: "unsent" } }, "submit"],
  ["preparing", {}, { link: { job: finished } }, "set_up"],
  ["preparing", {}, { now: 11 * MINUTE, link: { lastActiveAt: 0 } }, "wait"],
  ["preparing", {}, { sandbox: pending }, "no room"],
  ["preparing", { slot: { pending: "no room" } }, { sandbox: pending }, "disconnect"],
  ["preparing", { slot: { pending: "no room" } }, { sandbox: pending, link: null }, "wait"],
  ["working", {}, { now: 11 * MINUTE, link: { lastActiveAt: 0 } }, "The agent was idle for 10m."],
  ["working", {}, { now: 2 * MINUTE, link: { lastHeardAt: 0 } }, "no heartbeat for 1m 30s"],
  ["working", {}, { now: 2 * MINUTE, link: { lastHeardAt: 0 }, sandbox: unknown }, "wait"],
  ["working", {}, { now: 61 * MINUTE }, "The run timed out after 1h."],
  ["working", {}, { sandbox: stopped }, "crashed or was killed"],
  ["working", {}, { sandbox: { ...stopped, outOfMemory: true } }, "out of memory"],
  ["working", {}, { sandbox: { ...stopped, exitCode: 143 } }, "abandon_sandbox"],
  ["working", {}, { sandbox: { ...stopped, exitCode: 255 } }, "abandon_sandbox"],
  ["working", {}, { sandbox: lost }, "abandon_sandbox"],
  ["working", {}, { sandbox: absent, link: null }, "was removed"],
  ["working", {}, { link: { job: finished } }, "inspect_turn"],
  ["working", {}, { link: { job: { ...finished, error: "ENOSPC" } } }, "out of disk space"],
  ["working", { turn: { hasBegun: false } }, { sandbox: absent, link: null }, "begin_turn"],
  ["working", {}, { ...told("message"), sandbox: running }, "interrupt"],
  ["working", {}, { ...told("review"), sandbox: running }, "wait"],
  ["verifying", {}, {}, "verify"],
  ["publishing", {}, {}, "push"],
  ["publishing", { isPushed: true }, {}, "announce"],
  ["review", {}, { ...told("review"), now: 1000 }, "wait"],
  ["review", {}, { ...told("check"), now: MINUTE }, "feedback_gathered"],
  ["review", {}, { run: approved, sandbox: stopped }, "wait"],
  ["review", {}, { run: approved, set: { auto_merge: true } }, "merge"],
  ["review", {}, { run: approved, set: { auto_merge: true }, ...told("inline", "failed") }, "wait"],
  ["review", {}, { run: { pullRequest: aPull({ untested: { is: "found" } }) } }, "update_text"],
  ["review", {}, {}, "park"],
  ["review", {}, { now: 999 * MINUTE, sandbox: stopped }, "wait"],
  ["review", {}, { now: 15 * DAY }, "neither merged nor closed"],
  ["waiting", {}, { item: { status: "open" }, now: 2 * DAY }, "park"],
  ["waiting", {}, { item: { status: "open" }, now: 4 * DAY }, '"unanswered"'],
  ["waiting", {}, { item: { status: "answered" }, now: 4 * DAY }, '"answered"'],
  ["stopping", {}, {}, "interrupt"],
  ["stopping", {}, { link: null }, "connect"],
  ["stopping", {}, { link: { job: "interrupted" }, now: MINUTE }, "wind_down"],
  ["stopping", { isMidTurn: false }, {}, "wind_down"],
  ["stopping", {}, { now: 5 * MINUTE }, "stuck"],
  ["ended", {}, { now: 4 * MINUTE }, "wait"],
  ["ended", {}, { now: 6 * MINUTE }, "remove_sandboxes"],
  ["ended", { ending: { state: "cancelled", reason: "" } }, {}, "remove_sandboxes"],
])("%s %j with %j gives %s", ([phase, state, rest, expected]) => {
  expect(JSON.stringify(decideFor(phase, state, rest))).toContain(expected);
});

const surroundings = fc.record({
  now: fc.nat(180 * MINUTE),
  hasSlot: fc.boolean(),
  sandbox: fc.constantFrom(running, absent, unknown, stopped),
  link: fc.option(
    fc.record({
      lastHeardAt: fc.nat(180 * MINUTE),
      job: fc.constantFrom("unsent", "running", finished),
    }),
  ),
});

test("a run that is stopping or has ended starts and publishes nothing", () => {
  holds(
    fc.property(fc.constantFrom("stopping", "ended"), surroundings, (phase, rest) => {
      const action = decideFor(phase, {}, rest);
      expect(["connect", "interrupt", "wind_down", "stuck", "remove_sandboxes", "wait"]).toContain(
        action.outcome?.type ?? action.do,
      );
    }),
  );
});

test("an engine that does not answer makes no second sandbox, and ends a run only at its time limit", () => {
  holds(
    fc.property(fc.constantFrom("preparing", "working"), surroundings, (phase, rest) => {
      const action = decideFor(phase, {}, { ...rest, sandbox: unknown });

      expect(["start_sandbox", "abandon_sandbox"]).not.toContain(action.do);
      expect(action.outcome?.ending?.detail).toBe(
        rest.now > 60 * MINUTE ? "The container engine does not answer." : undefined,
      );
      expect(action.outcome?.type === "stop").toBe(rest.now > 60 * MINUTE);
    }),
  );
});

test("slots go round the repositories, oldest run first, and never past the limit or a hold", () => {
  const runs = ["a1", "a2", "a3", "b1", "b2", "c1"].map((id, movedAt) =>
    aRun({ id, repo: id[0], movedAt }),
  );
  const ids = (...args) => nextToStart(...args).map(({ id }) => id);
  const others = [aRun({ repo: "a", state: aState("working") }), aRun({ state: aState("review") })];

  expect(ids(runs, 5, new Map())).toEqual(["a1", "b1", "c1", "a2", "b2"]);
  expect(ids(runs, 1, new Map([["a", 5]]))).toEqual(["b1"]);
  expect(ids([...others, ...runs], 2, new Map())).toEqual(["b1"]);
  expect(ids(runs, 5, new Map(), (repo) => repo === "a")).toEqual(["b1", "c1", "b2"]);
});

test.for([
  ["transient", undefined, 1000],
  ["transient", { failures: 9, unexplained: 0 }, 30_000],
  ["unknown", { failures: 2, unexplained: 2 }, 4000],
  ["unknown", { failures: 9, unexplained: 0 }, 1000],
])("a failure that is %s, after %j, is tried again in %i ms", ([kind, trouble, retryAt]) => {
  const run = aRun({ state: aState("publishing"), trouble });
  const change = onFailure(run, { type: "failed", kind, error: "No." }, { now: 0 });
  expect(change.run.trouble.retryAt).toBe(retryAt);
});
