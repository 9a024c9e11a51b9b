// The policy for a person's pull request: what is a command, which commit is run, and what follows.
import { expect, test } from "vitest";
import { pullCommandIn, readCommand } from "../../src/runs/intake/command-text.ts";
import { commitSeen } from "../../src/runs/intake/pull-run.ts";
import { tell } from "../simulation/tell.ts";

test.for([
  ["review", { word: "review", focus: "" }],
  ["Please review this PR again!", { word: "review", focus: "" }],
  ["review the locking", { word: "review", focus: "review the locking" }],
  ["review comments above are right", undefined],
  ["reviewer was wrong", undefined],
  ["fix", { word: "fix" }],
  ["fix them all, please.", { word: "fix" }],
  ["fix the typo", undefined],
  ["fix items", undefined],
  ["watch", { word: "watch" }],
  ["watch out for nulls", undefined],
  ["unwatch", { word: "unwatch" }],
  ["stop", undefined],
])("/agent %s is %j", ([text, expected]) => {
  expect(pullCommandIn(readCommand(`/agent ${text}`))).toEqual(expected);
});

const [EARLY, ASKED, LATE] = ["00", "30", "59"].map((it) => `2030-01-01T00:00:${it}Z`);

test.for([
  ["a branch of our own", undefined, { at: ASKED }, "head"],
  ["a fork that was pushed to before", { pushedAt: EARLY }, { at: ASKED }, "head"],
  ["a fork that was pushed to since", { pushedAt: LATE }, { at: ASKED }, undefined],
  ["a fork that was pushed to in the same second", { pushedAt: ASKED }, { at: ASKED }, undefined],
  ["a fork that has been deleted", {}, { at: ASKED }, undefined],
  ["a review of an older commit", { pushedAt: LATE }, { at: ASKED, commit: "old" }, "old"],
  ["a head that was asked at before", { pushedAt: LATE }, { at: ASKED, before: "head" }, "head"],
])("the commit that is run for %s", ([, fork, asking, expected]) => {
  expect(commitSeen({ fork, head: "head" }, asking, asking.before)).toBe(expected);
});

const WORK = "the agents do their work";
const ASK = "a person sends a message";
const REVIEW = "a person asks for a review";
const PUSH = ["a person pushes to the branch", "intake looks"];
const OBJECT = ["a person asks for changes", WORK];
const FOUND = [REVIEW, "the agent claims a flaw, and has a fix", WORK];
const says = (pattern) => expect.stringMatching(pattern);

// biome-ignore format: a table
test.for([
  ["a question is answered in words", "pull", [ASK, "the agent changes nothing"], { said: says(/Nothing was changed/), branch: "shared by-person flaw" }],
  ["a commit that was taken off after `/agent fix` stays off", "pull", ["a person asks for the fixes", WORK, "a person takes the last commit off the branch", ASK, "the orchestrator goes on", "the engine restarts", WORK], { branch: "shared by-agent" }],
  ["reviews and red checks are left alone", "pull", ["a person asks for changes", "CI goes red", WORK], { turns: 0 }],
  ["unless it is told to watch", "pull", ["a person says watch", "a person asks for changes", WORK], { turns: 1 }],
  ["an approval merges nothing", "pull", ["a person says watch", WORK, "CI goes green", "a person approves"], { pulls: ["open"] }],
  ["their commit is not the agent's to amend", "pull", [ASK, "the agent builds on an old commit"], { steps: ["pr-assistant feedback", "pr-assistant correction"] }],
  ["a message waits until the review is over", "pull", [REVIEW, "the orchestrator goes on", ASK, WORK], { steps: ["reviewer review", "reviewer review", "pr-assistant feedback", "pr-assistant gate"] }],
  ["a push is reviewed", "pull", [REVIEW, WORK, PUSH, WORK], { turns: 2 }],
  ["our own push is not", "pull", [REVIEW, WORK, ASK, WORK, "intake looks", WORK], { turns: 2 }],
  ["a push to a fork is not", "fork", [REVIEW, WORK, PUSH, WORK], { turns: 1 }],
  ["reviews that nobody asks for have a cap", "pull", [REVIEW, WORK, PUSH, WORK, PUSH, WORK, PUSH, WORK], { status: "waiting", turns: 3 }],
  ["a request is served although the run waits at that cap", "pull", [REVIEW, WORK, PUSH, WORK, PUSH, WORK, PUSH, WORK, ASK, WORK], { status: "in_review", steps: expect.arrayContaining(["pr-assistant feedback"]) }],
  ["watched reviews have the cap too", "pull", ["a person says watch", OBJECT, OBJECT, OBJECT, OBJECT], { status: "waiting", turns: 3 }],
  ["against another base, it is reviewed anew", "pull", [REVIEW, WORK, "a person retargets the pull request", REVIEW, WORK], { turns: 2 }],
  ["requests have none", "pull", [ASK, WORK, ASK, WORK, ASK, WORK, ASK, WORK], { status: "in_review", turns: 4 }],
  ["a verified fix costs no turn", "pull", [FOUND, "a person asks for the fixes", WORK], { turns: 1, branch: "shared by-person" }],
  ["a finding with no fix goes to the agent", "pull", [REVIEW, "the agent claims a flaw", WORK, "a person asks for the fixes", WORK], { turns: 2 }],
  ["there may be nothing to fix", "pull", ["a person asks for the fixes", WORK], { turns: 0, said: says(/no confirmed finding to fix/) }],
  ["a fork's fix is offered", "fork", [FOUND, "a person asks for the fixes", WORK], { said: says(/Nothing was pushed/), branch: "shared by-person flaw" }],
  ["a failed request leaves the run waiting", "pull", [ASK, "the agent fails half way"], { status: "in_review", said: says(/could not finish/) }],
  ["it ends with the pull request", "pull", [ASK, "a person closes the pull request", "intake looks"], { status: "cancelled", sandboxes: 0 }],
])("%s", async ([, pipeline, moves, expected]) => {
  expect(await tell(moves.flat(), { pipeline })).toMatchObject(expected);
});
