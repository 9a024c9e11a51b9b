// All that people, bots, agents, the machines and the clock can do. `roll(n)` is below n.

import { TransientError } from "../../src/errors/errors.ts";
import { stoppedBy } from "../../src/runs/machine/endings.ts";
import { isNeeded } from "../../src/runs/machine/sandbox.ts";
import { sandboxName } from "../../src/runs/names.ts";
import { isLive, isSettled } from "../../src/store/run.ts";
import { AGENTS } from "./agents.ts";
import { Violation } from "./invariants.ts";

const MINUTE = 60_000;

function message(world) {
  const id = world.hub.nextId();
  return { key: `message:${id}`, by: "maintainer", at: world.now, body: `said ${id}` };
}

function command(world, request) {
  if (world.isExternal && request.type === "message") world.hub.ask();
  world.hub.commands.push(request);
  world.hub.look()();
}

/** On our own pull request, which these do not fit, they are passed over. */
function onTheirPull(move) {
  return (world) => {
    if (!world.isExternal) return;
    move(world);
    world.hub.look()();
  };
}

function review(world, verdict) {
  const { hub } = world;
  hub.openPull?.reviews.push({ id: hub.nextId(), commit: hub.tip, at: world.now - 1, ...verdict });
  hub.look()();
}

function decide(world, answer) {
  const key = world.run.state.question?.key;
  if (world.store.items.get(key)?.kind === "question")
    command(world, { type: "message", message: message(world) });
  else command(world, { type: "decision", by: "maintainer", at: world.now, answer, note: "" });
}

function commitTo({ hub, commits }, branch: string, changes) {
  const tip = hub.branches.get(branch);
  if (tip) hub.branches.set(branch, commits.change(tip, changes, "person"));
}

function dropLastCommit({ hub, commits }, branch: string) {
  const tip = hub.branches.get(branch);
  const [parent] = tip ? commits.get(tip).parents : [];
  if (
    !parent ||
    parent === "c0" ||
    (branch === "work" && commits.contains(hub.branches.get("main"), tip))
  )
    return;

  hub.removed |= commits.get(tip).ancestors & ~commits.get(parent).ancestors;
  hub.branches.set(branch, parent);
}

function report({ hub }, result: string) {
  if (hub.tip && !hub.checks.has(hub.tip)) hub.checks.set(hub.tip, result);
  hub.look()();
}

function onSandbox(world, harm) {
  const name = sandboxName(world.run);
  if (world.sandboxes.has(name)) harm(world.sandboxes.get(name), name);
}

/** Moves from outside, which may also come in the middle of an effect. Each has its weight. */
const PEOPLE = {
  "a person asks for changes": [6, (world) => review(world, { asks: true })],
  "a person approves": [4, (world) => review(world, { approves: true })],
  "a person approves, once something is fixed": [
    3,
    (world) => review(world, { approves: true, asks: true }),
  ],
  "a person sends a message": [
    5,
    (world) => command(world, { type: "message", message: message(world) }),
  ],
  "a person asks for a review": [5, onTheirPull(({ hub }) => hub.ask("review_request"))],
  "a person asks for the fixes": [3, onTheirPull(({ hub }) => hub.ask("fix_request"))],
  "a person says watch": [
    1.5,
    onTheirPull(({ hub, now }) => hub.commands.push({ type: "watch", since: now })),
  ],
  "a person says yes": [10, (world) => decide(world, "approve")],
  "a person says no": [2, (world) => decide(world, "reject")],
  "a person says stop": [
    2,
    (world) => command(world, { type: "stop", ending: stoppedBy("maintainer") }),
  ],
  "a person says retry": [4, (world) => command(world, { type: "retry" })],
  "a person says retry, with a hint": [
    2,
    (world) => command(world, { type: "retry", hint: message(world) }),
  ],
  "a person pushes to the branch": [
    3,
    (world) => commitTo(world, "work", { [`by-person-${world.hub.nextId()}`]: "" }),
  ],
  "a person edits a shared file on the branch": [
    1,
    (world) => commitTo(world, "work", { shared: `p${world.hub.nextId()}` }),
  ],
  "a person takes the last commit off the branch": [2, (world) => dropLastCommit(world, "work")],
  "the base moves on": [
    2,
    (world) => commitTo(world, "main", { shared: `m${world.hub.nextId()}` }),
  ],
  "a person takes the last commit off the base": [1, (world) => dropLastCommit(world, "main")],
  "a person retargets the pull request": [
    1,
    ({ hub }) =>
      hub.openPull &&
      Object.assign(hub.openPull, { base: hub.openPull.base === "main" ? "release" : "main" }),
  ],
  "a person merges": [
    0.5,
    ({ hub }) => hub.openPull && !hub.conflicts(hub.openPull) && hub.merge(hub.openPull),
  ],
  "the base gets a merge queue": [1.5, ({ hub }) => Object.assign(hub, { hasQueue: true })],
  "GitHub's rules come to be unmet, or met": [
    1.5,
    ({ hub }) => Object.assign(hub, { areRulesUnmet: !hub.areRulesUnmet }),
  ],
  "the merge queue gets to it": [
    1,
    ({ hub }) => hub.openPull?.isQueued && !hub.conflicts(hub.openPull) && hub.merge(hub.openPull),
  ],
  "a person closes the pull request": [
    0.5,
    ({ hub }) => hub.openPull && Object.assign(hub.openPull, { state: "closed" }),
  ],
  "a person closes the issue": [0.2, ({ hub }) => Object.assign(hub, { issue: "closed" })],
  "a person removes the label": [0.3, ({ hub }) => Object.assign(hub, { isLabelled: false })],
  "CI goes red": [3, (world) => report(world, "red")],
  "CI goes green": [5, (world) => report(world, "green")],
  "intake looks": [4, ({ hub }) => hub.look()()],
  "most of the budget is spent": [1, (world) => Object.assign(world, { budgetUsed: 0.9 })],
  "the gateway meets a cap": [
    0.7,
    (world) =>
      world.turn &&
      world.store.record({
        type: "stop",
        ending: { state: "failed", reason: "A cap." },
        isCutShort: true,
      }),
  ],
};

const TRAPS = {
  "kill -9": [5, ({ crash }) => crash()],
  "an outage": [2, () => Promise.reject(new TransientError("502"))],
  "an odd error": [1, () => Promise.reject(new Error("Something odd."))],
  "a hang": [2, ({ hang }) => hang()],
};

const CALLS = [
  "push",
  "write the pull request",
  "merge",
  "fetch",
  "read the pull request",
  "verify",
  "diff",
  "start the sandbox",
];

/** Half of the traps wait for a call that matters most, and the rest meet whichever comes. */
function setTrap(world, roll, name: string, meet) {
  const aim = roll(2) ? { after: 0, label: CALLS[roll(CALLS.length)] } : { after: roll(6) };
  world.trap = { name, meet, isBefore: roll(2) === 0, ...aim };
}

export const MOVES = {
  ...PEOPLE,

  ...Object.fromEntries(
    Object.keys(AGENTS).map((behaviour) => [
      `the agent ${behaviour}`,
      [behaviour === "writes code" ? 8 : 2.5, (world) => agentDoes(world, behaviour)],
    ]),
  ),
  "the agents do their work": [22, (world) => workOn(world)],
  "the orchestrator goes on": [10, (world) => world.driveToRest()],
  "the orchestrator takes a step or two": [
    8,
    async (world, roll) => {
      for (let steps = roll(4); steps >= 0; steps--) await world.drive();
    },
  ],

  ...Object.fromEntries(
    Object.entries(TRAPS).map(([name, [weight, meet]]) => [
      `${name} lies in wait`,
      [weight, (world, roll) => setTrap(world, roll, name, meet)],
    ]),
  ),
  "a person is about to act in the middle of an effect": [
    7,
    (world, roll) => {
      const [name, [, move]] = Object.entries(PEOPLE)[roll(Object.keys(PEOPLE).length)];
      setTrap(world, roll, name, () => move(world));
    },
  ],
  "intake reads GitHub, and is slow to store it": [
    1,
    (world) => Object.assign(world, { slowLook: world.hub.look() }),
  ],
  "intake stores what it read": [1, (world) => world.slowLook?.()],
  "the call that hung comes back": [2, (world) => world.release()],
  "kill -9": [2, (world) => world.crash()],
  "the engine goes down": [0.5, (world) => Object.assign(world, { engineIsDown: true })],
  "the engine restarts": [
    1.5,
    (world) => {
      world.engineIsDown = false;
      for (const sandbox of world.sandboxes.values()) {
        if (sandbox.status.state === "running")
          sandbox.status = { state: "stopped", exitCode: 143 };
      }
    },
  ],
  "the sandbox is killed": [
    0.5,
    (world) =>
      onSandbox(world, (it) => Object.assign(it, { status: { state: "stopped", exitCode: 137 } })),
  ],
  "the sandbox is removed": [
    0.5,
    (world) => onSandbox(world, (_, name) => world.sandboxes.delete(name)),
  ],
  "an error comes that cannot pass": [
    0.5,
    (world, roll) => failForGood(world, CALLS[roll(CALLS.length)]),
  ],
  "a minute passes": [4, (world) => pass(world, MINUTE)],
  "two hours pass": [1, (world) => pass(world, 120 * MINUTE)],
  "four days pass": [0.5, (world) => pass(world, 96 * 60 * MINUTE)],
  "a person applies the label anew": [1, (world) => labelAnew(world)],
};

async function agentDoes(world, behaviour: string) {
  await world.driveToRest();
  world.finishTurn(behaviour);
}

/** Until the run needs a person. */
async function workOn(world) {
  for (let turns = 0; turns < 100; turns++) {
    await world.driveToRest();
    if (!world.finishTurn("writes code")) return;
  }
  throw new Violation("The agent is paid again and again, with nothing new to answer.");
}

function pass(world, ms: number) {
  world.now += ms;
}

/** Such an error must end the run or its round within two minutes, and be given as the cause. */
async function failForGood(world, label: string) {
  if (world.hung || world.engineIsDown) return;
  world.trap = undefined;
  world.brokenCall = label;

  for (let seconds = 0; seconds < 120; seconds += 10) {
    await workOn(world);
    pass(world, 10_000);
  }

  const { state, trouble } = world.run;
  world.brokenCall = undefined;
  if ("slot" in state && trouble?.failures > 6)
    throw new Violation(`"${trouble.error}" is tried again for minutes.`);
}

async function labelAnew(world) {
  const isOpen = world.hub.issue === "open" && (!world.isExternal || world.hub.openPull);
  if (isLive(world.run) || !isOpen || world.hung) return;
  await comeToRest(world);
  if (!isSettled(world.run)) return;

  world.hub.isLabelled = true;
  for (const pull of world.hub.pulls) pull.reviews = [];
  world.newRun();
}

/** Faults and people stop. The run must then come to rest within a bounded number of steps. */
export async function comeToRest(world) {
  Object.assign(world, { trap: undefined, engineIsDown: false, slowLook: undefined });
  await world.release();

  let version: number;
  for (let rounds = 0; version !== world.run.version || world.run.trouble; rounds++) {
    if (rounds > 20) throw new Violation("The run never comes to rest.");
    version = world.run.version;
    await workOn(world);
    pass(world, 6 * MINUTE);
    world.hub.look()();
    await workOn(world);
  }

  // This is the reconciler's sweep.
  for (const name of world.sandboxes.keys())
    if (!isNeeded(name, world.run)) world.sandboxes.delete(name);
  world.watch.atRest();
}
