// The lifecycle's policy, as stories on the simulation's world. Its invariants hold throughout.

import { expect, test } from "vitest";
import { MOVES } from "../simulation/moves.ts";
import { tell } from "../simulation/tell.ts";
import { aPlan } from "../support/run.ts";

const WORK = "the agents do their work";
const GO_ON = "the orchestrator goes on";
const YES = ["a person says yes", WORK];
const ASK_FOR_CHANGES = "a person asks for changes";
const thrice = (move) => [move, move, move];
const trap =
  (label, meet, isBefore = false) =>
  (world) => {
    world.trap = { name: "a trap", after: 0, label, isBefore, meet: (tools) => meet(tools, world) };
  };
const during = (label, move) => trap(label, (_, world) => MOVES[move][1](world));

const says = (pattern) => expect.stringMatching(pattern);

test.for([
  // History
  [
    "work that leaves its start behind is sent back, and never pushed",
    thrice("the agent builds on an old commit"),
    { status: "failed", said: says(/do not descend from c2/), branch: undefined },
  ],
  [
    "a file that the agent amends out of its pushed commit is gone",
    [WORK, ASK_FOR_CHANGES, "the agent amends its last commit to remove a file"],
    { branch: "shared", turns: 2, feedback: ["review done"] },
  ],
  [
    "a person's commit is not the agent's to amend",
    [
      WORK,
      "a person pushes to the branch",
      ASK_FOR_CHANGES,
      "the agent amends its last commit to remove a file",
    ],
    { steps: says(/ralph correction/), branch: "shared by-agent by-person" },
  ],
  [
    "commits that arrive during a round are merged in and verified, with no paid turn",
    [WORK, ASK_FOR_CHANGES, "the agent writes code", "a person pushes to the branch", WORK],
    { steps: says(/feedback,ralph gate,ralph merge,ralph gate$/), branch: says(/by-person/) },
  ],
  [
    "a commit that a person takes off during a round stays off",
    [
      WORK,
      "a person pushes to the branch",
      ASK_FOR_CHANGES,
      "the agent writes code",
      "a person takes the last commit off the branch",
      WORK,
    ],
    {
      branch: "shared by-agent by-agent",
      said: says(/taken off this branch/),
      feedback: ["review done"],
    },
  ],
  [
    "a retargeted pull request is merged with its real base, once",
    [
      "the agent edits a file that people edit too",
      WORK,
      "a person retargets the pull request",
      "intake looks",
      WORK,
      "intake looks",
    ],
    { status: "in_review", branch: "shared by-agent", feedback: ["conflict done"], turns: 2 },
  ],
  [
    "conflict markers go back to the agent",
    [
      "the agent edits a file that people edit too",
      WORK,
      "the base moves on",
      "intake looks",
      "the agent leaves the conflict markers",
      WORK,
    ],
    {
      steps: says(/feedback,ralph correction,ralph gate$/),
      said: says(/Round 1: 1 merge conflict/),
    },
  ],
  [
    "a pull request that is merged during a round gets no push",
    [WORK, ASK_FOR_CHANGES, "the agent writes code", "a person merges"],
    {
      status: "done",
      branch: "shared by-agent",
      said: says(/ended before the agent had answered 1 review/),
    },
  ],

  // Approvals
  [
    "a long protected change is approved part by part",
    ["the agent makes a long protected change", GO_ON, YES],
    { status: "waiting", said: says(/Part 1 of 2.*Part 2 of 2/s), branch: undefined },
  ],
  [
    "it is pushed once every part is approved",
    ["the agent makes a long protected change", GO_ON, YES, YES],
    { status: "in_review", branch: "shared ci" },
  ],
  [
    "a rejected change that the agent keeps fails the run, and is not pushed",
    ["the agent changes a protected file", GO_ON, "a person says no", "the agent changes nothing"],
    { reason: "The change to ci was rejected, but the agent kept it.", branch: undefined },
  ],
  [
    "an approval that never comes keeps the work off the branch, and a retry asks again unpaid",
    [
      "the agent changes a protected file",
      GO_ON,
      "four days pass",
      GO_ON,
      "a person says retry",
      GO_ON,
      YES,
    ],
    {
      said: says(/Nobody answered within 3d.*nobody has approved its change/s),
      turns: 1,
      branch: "shared ci",
    },
  ],
  [
    "a message takes the place of an approval that waits",
    ["the agent changes a protected file", GO_ON, "a person sends a message", WORK],
    { status: "waiting", turns: 2, feedback: ["message taken"] },
  ],
  [
    "the work of a failed run is not pushed with a secret in it",
    thrice("the agent commits a secret"),
    { said: says(/not pushed, because there is a secret/), branch: undefined },
  ],

  // Feedback
  [
    "a review outlives a stop and a retry",
    [WORK, ASK_FOR_CHANGES, GO_ON, "a person says stop", WORK, "a person says retry", WORK],
    {
      status: "in_review",
      feedback: ["review done"],
      pulls: ["open"],
      said: says(/after `\/agent retry`, the agent gets all/),
    },
  ],
  [
    "a retry with nothing to answer pays for nothing",
    [WORK, "a person says stop", GO_ON, "a person says retry"],
    { status: "in_review", turns: 1, said: says(/no feedback to answer yet/) },
  ],
  [
    "a retry's hint starts a round on the pull request",
    [WORK, "a person says stop", GO_ON, "a person says retry, with a hint", WORK],
    { said: says(/Round 1: 1 message/), pulls: ["open"] },
  ],
  [
    "a retry after the pull request was closed opens another",
    [WORK, "a person closes the pull request", "intake looks", GO_ON, "a person says retry", WORK],
    { pulls: ["closed", "open"] },
  ],
  [
    "a failed round leaves the pull request as it was, and its files are in no later one",
    [
      WORK,
      ASK_FOR_CHANGES,
      "the agent fails half way",
      GO_ON,
      "a person says retry, with a hint",
      WORK,
    ],
    {
      said: says(/could not answer.*Round 2: 1 review, 1 message/s),
      branch: "shared by-agent by-agent",
    },
  ],
  [
    "a round that meets a cap keeps its work for the retry",
    [
      WORK,
      ASK_FOR_CHANGES,
      GO_ON,
      "the gateway meets a cap",
      "the agent edits a file that people edit too",
      GO_ON,
      "a person says retry",
      "the agent changes nothing",
    ],
    { said: says(/A cap.*Round 2:.*Pushed/s) },
  ],
  [
    "a round that fails the gate pushes nothing",
    [WORK, ASK_FOR_CHANGES, "the agent writes a bug", "the agent writes a bug"],
    { status: "in_review", branch: "shared by-agent", feedback: ["review failed"] },
  ],
  [
    "after its rounds the run asks, and a no leaves the feedback to people",
    [WORK, ...thrice(["CI goes red", WORK]), "CI goes red", GO_ON, "a person says no"],
    { status: "in_review", said: says(/more feedback after 3 rounds/), turns: 4 },
  ],

  // Auto-merge
  [
    "green and approved is merged",
    [WORK, "a person approves", "CI goes green"],
    { status: "done", sandboxes: 0 },
  ],
  ["approved alone is not", [WORK, "a person approves"], { pulls: ["open"] }],
  [
    "an approval whose request could not be met merges nothing",
    [
      WORK,
      "CI goes green",
      "a person approves, once something is fixed",
      "the agent fails half way",
      GO_ON,
      "intake looks",
    ],
    { status: "in_review", pulls: ["open"] },
  ],
  [
    "nor does one whose request the agent declines",
    [
      WORK,
      "CI goes green",
      "a person approves, once something is fixed",
      "the agent changes nothing",
      GO_ON,
      "intake looks",
    ],
    { pulls: ["open"], said: says(/auto-merge waits for a new one/) },
  ],

  // Ends
  [
    "a run that is ended while its push hangs stays ended",
    [
      trap("push", ({ hang }) => hang()),
      WORK,
      "two hours pass",
      GO_ON,
      "the call that hung comes back",
    ],
    { reason: "The run timed out after 1h, while publishing the change.", pulls: [] },
  ],
  [
    "a run that cannot even stop frees its slot",
    [
      GO_ON,
      trap("remove sandboxes", ({ hang }) => hang()),
      "the agent fails half way",
      GO_ON,
      "two hours pass",
      GO_ON,
      "the call that hung comes back",
    ],
    { status: "failed", said: says(/stuck while it stopped/) },
  ],
  [
    "a pull request that is opened just as a person says stop is remembered",
    [during("write the pull request", "a person says stop"), WORK, "a person says retry"],
    { status: "in_review", pulls: ["open"], turns: 1 },
  ],
  [
    "an error that cannot pass ends the run soon, and is shown",
    [
      (world) => Object.assign(world, { brokenCall: "diff" }),
      WORK,
      ...Array(6).fill(["a minute passes", GO_ON]),
    ],
    { status: "failed", said: says(/kept failing.*Cannot diff, ever/s) },
  ],
  [
    "after the engine restarts, the turn goes on in a new sandbox",
    [GO_ON, "the engine restarts", WORK],
    { status: "in_review", turns: 1, sandboxes: 1 },
  ],
  [
    "an engine that keeps restarting fails the run",
    thrice([GO_ON, "the engine restarts"]),
    { reason: says(/lost three times/) },
  ],
  [
    "a killed sandbox fails its run, and is gone after lingering",
    [GO_ON, "the sandbox is killed", GO_ON, "two hours pass"],
    {
      reason: says(/crashed or was killed/),
      said: says(/\/agent retry.*issuedock shell/),
      sandboxes: 0,
    },
  ],
  [
    "a parked sandbox that was removed is replaced",
    [WORK, "the sandbox is removed", ASK_FOR_CHANGES, WORK],
    { feedback: ["review done"], sandboxes: 1 },
  ],
  [
    "a gate that keeps failing keeps the work, and opens no pull request",
    ["the agent writes a bug", "the agent writes a bug"],
    { reason: says(/after 1 repair/), branch: "shared bug", pulls: [] },
  ],
  [
    "no change is no pull request",
    ["the agent changes nothing"],
    { status: "done", said: says(/### No change/), pulls: [] },
  ],
  [
    "a review that never comes ends the run",
    [WORK, ...Array(4).fill("four days pass")],
    {
      status: "cancelled",
      reason: says(/neither merged nor closed/),
      pulls: ["open"],
      sandboxes: 0,
    },
  ],
  ...[
    ["a person closes the pull request", "The pull request was closed."],
    ["a person closes the issue", "The issue was closed."],
    ["a person removes the label", "The label was removed."],
    ["a person says stop", "Stopped by maintainer."],
  ].map(([move, reason]) => [
    `when ${move}, the run is cancelled`,
    [WORK, move, "intake looks"],
    { status: "cancelled", reason, sandboxes: 0 },
  ]),
])("%s", async ([, moves, expected]) => {
  const told = await tell(moves);
  expect({ ...told, steps: told.steps.join() }).toMatchObject(expected);
});

const CAREFUL = [WORK, ...YES];
const FIRST_PUSH = ["coder task", "reviewer task", "approval gate"];

test.for([
  [
    "a message cuts the reviewer short, and goes to the author",
    "careful",
    ["the agent writes code", GO_ON, "a person sends a message", WORK],
    {
      steps: ["coder task", "reviewer task", "coder send_back", "reviewer task"],
      feedback: ["message taken"],
    },
  ],
  [
    "a round goes through the reviewer, and waits for the approval",
    "careful",
    [...CAREFUL, "CI goes red", WORK],
    {
      status: "waiting",
      steps: [...FIRST_PUSH, "coder feedback", "reviewer task"],
      branch: "shared by-agent",
    },
  ],
  [
    "a round that changes nothing needs neither",
    "careful",
    [...CAREFUL, ASK_FOR_CHANGES, "the agent changes nothing"],
    { status: "in_review", steps: [...FIRST_PUSH, "coder feedback"] },
  ],
  [
    "a pipeline can leave rounds to its author",
    "quick",
    [...CAREFUL, "CI goes red", WORK],
    { status: "in_review", steps: [...FIRST_PUSH, "coder feedback", "coder gate"] },
  ],
  [
    "a reviewer sends work back only so often",
    "team",
    [
      "the agent writes code",
      ...Array(2).fill(["the agent writes code", "the agent sends the work back"]),
    ],
    {
      reason: says(/still objects after 1 revision/),
      pulls: [],
      branch: "shared by-agent by-agent",
    },
  ],
  [
    "what a role may not change is thrown away, and a stop and a retry do not bring it back",
    "team",
    [
      GO_ON,
      "a person says stop",
      "the agent writes a bug",
      GO_ON,
      "a person says retry",
      "the agent writes code",
      "the agent changes nothing",
    ],
    { reason: says(/made no change/) },
  ],
  [
    "a question that is answered goes on in the same step",
    "team",
    ["the agent writes code", "the agent asks a question", GO_ON, YES],
    { status: "in_review", said: says(/has a question.*Answered by maintainer/s) },
  ],
])("%s", async ([, pipeline, moves, expected]) => {
  expect(await tell(moves, { pipeline })).toMatchObject(expected);
});

test("a run has only so many attempts", async () => {
  const failure = ["the agent fails half way", GO_ON, "a person says retry"];
  expect(await tell([...failure, ...failure], { attempts: 2 })).toMatchObject({
    status: "failed",
    turns: 2,
  });
});

test("checks that change while work waits for approval are run before the push", async () => {
  const change = (world) =>
    Object.assign(world, {
      planChanges: { environment: aPlan({ verify: "stricter" }).environment },
    });
  const { steps, pulls } = await tell(["the agent changes a protected file", GO_ON, change, YES]);

  expect(steps).toEqual(["ralph task", "ralph gate", "ralph gate"]);
  expect(pulls).toEqual(["open"]);
});

test("a round whose agent needs another CLI gets another sandbox", async () => {
  const generations = [];
  const using = (cli) => (world) => {
    generations.push(world.run.sandbox.generation);
    world.planChanges = { clis: [cli] };
  };
  await tell([
    using("claude"),
    WORK,
    ASK_FOR_CHANGES,
    WORK,
    using("codex"),
    ASK_FOR_CHANGES,
    WORK,
    using("codex"),
  ]);
  expect(generations).toEqual([0, 0, 1]);
});

test("an agent that is told to wrap up, and has changed nothing, has not finished", async () => {
  const cutShort = "the agent changes nothing";
  expect(await tell([GO_ON, "most of the budget is spent", cutShort, cutShort])).toMatchObject({
    status: "failed",
    reason: expect.stringContaining("most of its budget or time"),
    turns: 2,
  });
});
