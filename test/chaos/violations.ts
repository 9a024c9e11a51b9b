// The clauses of "kill it at any moment", each as a check that names what broke it.

import { runNamedIn } from "../../src/runs/names.ts";
import { endingOf } from "../../src/store/run.ts";

export const EVENTS_PER_TURN = 20;

function twice(values) {
  return values.filter((value, at) => values.indexOf(value) < at);
}

/** From one look at the engine. A gate may stand beside the agent's sandbox. */
export function secondContainers(containers) {
  const sandboxes = containers.filter(({ name }) => runNamedIn(name));
  return twice(sandboxes.map(({ run }) => run)).map((run) => `${run} had a second sandbox`);
}

export function violationsOf(issue, store, kills, asked: string[]) {
  const runs = store.runs.list({ repo: issue.repo.name, issue: issue.number, limit: 10 });
  if (runs.length !== 1) return [`#${issue.number} has ${runs.length} runs`];

  const [run] = runs;
  const events = [...store.events.pages({ run: run.id })].flat();
  const feedback = store.runs.feedback.all(run.id).map(({ kind, status }) => `${kind} ${status}`);
  const why = endingOf(run)?.reason ?? [...feedback, issue.comments.at(-1)?.body].join(", ");
  return [
    ...(endingOf(run)?.state === "done" ? [] : [`is ${run.state.phase}: ${why}`]),
    ...onGitHub(issue, run),
    ...inEvents(issue, events, kills.get(run.id) ?? 0, asked.length),
    ...withPeople(issue, run, events, asked),
  ].map((problem) => `#${issue.number} (${run.id}) ${problem}`);
}

function onGitHub(issue, run) {
  const pulls = issue.repo.pulls().filter(({ head }) => head === run.branch);
  const bodies = [issue, ...pulls].flatMap(({ comments }) => comments.map(({ body }) => body));
  const markers = bodies.flatMap((body) => /^<!-- issuedock:\w+/.exec(body) ?? []);
  const ready = bodies.filter((body) => body.includes("is ready for review"));
  return [
    ...(pulls.length === 1 ? [] : [`has ${pulls.length} pull requests`]),
    ...twice(markers).map((marker) => `has the comment ${marker} twice`),
    ...(ready.length === 1 ? [] : [`was told ${ready.length} times that it is ready`]),
  ];
}

/** The agent sends each number only once the one before is acknowledged. */
function inEvents(issue, events, kills: number, requests: number) {
  const turns = new Map<string, number[]>();
  for (const { turn, n } of events.map(({ payload }) => payload)) {
    if (typeof turn === "string") turns.set(turn, [...(turns.get(turn) ?? []), n]);
  }
  const problems = [...turns]
    .filter(([, numbers]) => numbers.some((n, at) => n !== at + 1))
    .map(([turn, numbers]) => `lost or repeated an event of turn ${turn}: ${numbers}`);

  const merged = issue.repo.git.git(
    "log",
    "-1",
    "--format=%H",
    "HEAD",
    "--",
    `issue-${issue.number}`,
  );
  const turn = merged && issue.repo.git.git("show", `${merged}:issue-${issue.number}`);
  if (turns.get(turn)?.length !== EVENTS_PER_TURN) problems.push("lacks the merged turn's events");

  const failures = events.filter(
    ({ type, payload }) =>
      type === "feedback.failed" || (type === "run.state" && payload.state === "failed"),
  );
  if (turns.size > 1 + requests + kills) {
    problems.push(`began ${turns.size} times, after ${requests} requests and ${kills} kills`);
  }
  if (failures.length > kills) {
    const reasons = failures.map(({ payload }) => payload.reason).join(" ");
    problems.push(`failed ${failures.length} times, after ${kills} kills: ${reasons}`);
  }
  return problems;
}

/** Each review and message reached the agent, and each push had its approval. */
function withPeople(issue, run, events, asked: string[]) {
  const file = `asked-${issue.number}`;
  const heard =
    issue.repo.git.git("ls-tree", "--name-only", "HEAD", file) &&
    issue.repo.git.git("show", `HEAD:${file}`);
  const problems = asked
    .filter((it) => !heard.split("\n").includes(it))
    .map((it) => `never heard ${it}`);

  let isApproved = false;
  for (const { type, payload } of run.role === "careful" ? events : []) {
    if (type === "run.changes") isApproved = false;
    if (type === "inbox.closed" && payload.answer === "approve") isApproved = true;
    const isPush = type === "pr" || (type === "feedback.finished" && payload.commit);
    if (isPush && !isApproved) problems.push("pushed a change that nobody had approved");
  }
  return problems;
}
