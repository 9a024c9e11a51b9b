// What a modelled agent can do with its turn. Each gives what it changes, and what it hands in.
const own = (files) => Object.keys(files).findLast((path) => path.startsWith("by-agent"));

export const AGENTS = {
  "writes code": ({ name }) => ({
    changes: { [`by-agent-${name}`]: name, bug: null, secret: null, flaw: null },
  }),
  "edits a file that people edit too": ({ name }) => ({ changes: { shared: name } }),
  "writes a bug": ({ name }) => ({ changes: { bug: name } }),
  "changes nothing": () => ({}),
  "changes a protected file": ({ name }) => ({ changes: { ci: name } }),
  "makes a long protected change": ({ name }) => ({ changes: { ci: `long ${name}` } }),
  "commits a secret": ({ name }) => ({ changes: { secret: name } }),
  "asks a question": ({ name }) => ({ changes: { [`by-agent-${name}`]: name }, asks: true }),
  "fails half way": ({ name }) => ({
    changes: { [`half-${name}`]: name },
    error: "It exited with code 1.",
  }),
  "builds on an old commit": ({ name }) => ({
    from: "c0",
    changes: { [`by-agent-${name}`]: name },
  }),
  "amends its last commit to remove a file": ({ files }) => ({
    amends: true,
    changes: own(files) ? { [own(files)]: null } : {},
  }),
  "leaves the conflict markers": () => ({ leavesMarkers: true }),
  "writes a flaw that no test sees": ({ name }) => ({ changes: { flaw: name } }),
  "claims a flaw, and has a fix": () => ({ claim: { fix: [{ file: "flaw", old: "1", new: "" }] } }),
  "claims a flaw": () => ({ claim: {} }),
  "sends the work back": () => ({ verdict: "send_back" }),
};

/** Does a turn as the runner would, and gives the job's result. */
export function takeTurn(world, job, behaviour: string, isInterrupted = false) {
  const { commits } = world;
  const { work, step } = job;
  const start = commits.get(work.head);
  const name = `t${world.hub.nextId()}`;

  const did = AGENTS[behaviour]({ name, files: start.files });
  const marks = world.watch.marksForTurn(job);

  let head = work.head;
  let conflicts = [];
  if (work.merge && !commits.contains(head, work.merge.commit)) {
    const merged = commits.merge(head, work.merge.commit);
    conflicts = merged.conflicts;
    if (!did.leavesMarkers && !isInterrupted)
      for (const path of conflicts) merged.files[path] = name;
    head = commits.add([head, work.merge.commit], merged.files, "agent", marks);
  }
  if (work.merge?.skipAgentIfClean && conflicts.length === 0) {
    return { result: resultOf({ head }), head, wasPaid: false };
  }

  const isMarked = Object.keys(start.files).filter((path) => start.files[path] === "<<<<<<<");
  const resolved = did.leavesMarkers
    ? {}
    : Object.fromEntries(isMarked.map((path) => [path, name]));
  const changes =
    step.role === "integrator" && behaviour === "writes code"
      ? { docs: name }
      : { ...resolved, ...did.changes };
  const isReading = step.changes?.length === 0 && behaviour === "writes code";

  if (did.amends && commits.get(head).parents.length > 0) {
    const amended = commits.get(commits.change(head, changes, "agent"));
    const takenOut = [...marks.takenOut, ...Object.keys(did.changes)];
    head = commits.add(commits.get(head).parents, amended.files, "agent", { ...marks, takenOut });
  } else if (!isReading && Object.keys(changes).length > 0) {
    // An agent that goes back to an old commit gives up its removals, with the rest of its work.
    const takenOut = did.from ? [] : marks.takenOut;
    head = commits.change(did.from ?? head, changes, "agent", { ...marks, takenOut });
  }

  const verdict = did.verdict ?? "approve";
  const claim = { file: "flaw", line: 1, title: name, problem: name, ...did.claim };
  const findings = did.claim ? [{ ...claim, test: { file: "test", code: name } }] : [];
  const outputs = {
    plan: { summary: name, steps: [{ description: name }] },
    review: { verdict, comments: [name], findings },
    pull_request: { title: name, body: name },
  };
  const output = step.output && JSON.stringify(outputs[step.output]);
  const error = isInterrupted ? "It was cut short." : did.error;
  const result = resultOf({
    head,
    summary: error ? "" : name,
    output,
    error,
    interrupted: isInterrupted,
  });
  return { result, head, wasPaid: true, asks: did.asks && !isInterrupted, verdict };
}

export function resultOf(fields) {
  return { missingTools: [], commands: [], summary: "", ...fields };
}
