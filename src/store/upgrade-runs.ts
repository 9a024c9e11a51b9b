// Rewrites the flat records of version 0.1, so that each run goes on from where it was.
import type { Command } from "../environment/environment.ts";
import type { Database } from "./database.ts";
import { type FlatPlan, type FlatRun, flatRun } from "./flat-run.ts";
import { fromReleasedGate } from "./gate-report.ts";
import type { Plan } from "./plan.ts";
import { type Question, type Resume, type Run, runRecord, type State, statusOf } from "./run.ts";
import type { Work } from "./work.ts";

export function upgradeRuns(db: Database): void {
  for (const { id } of db.all<{ id: string }>("SELECT id FROM runs")) {
    const row = db.get<{ record: string }>("SELECT record FROM runs WHERE id = ?", id);
    const old = flatRun.parse(JSON.parse(row?.record ?? ""));
    const taken = db.all<{ id: number }>(
      "SELECT id FROM feedback WHERE run = ? AND status = 'taken'",
      id,
    );
    const subIssues = db.all<{ number: number }>(
      "SELECT payload ->> 'number' AS number FROM events WHERE run = ? AND type = 'run.sub_issue'",
      id,
    );

    const run = runRecord.parse({
      ...upgraded(
        old,
        taken.map((it) => it.id),
      ),
      subIssues: subIssues.map(({ number }) => number),
    });
    db.run(
      "UPDATE runs SET state = ?, record = ? WHERE id = ?",
      statusOf(run),
      JSON.stringify(run),
      id,
    );

    // Only work that is under way holds feedback. The rest waits for the next attempt.
    if (
      old.phase === "ended" ||
      (resumeOf(old, undefined).kind === "attempt" && old.phase === "queued")
    ) {
      const status = old.ending?.state === "done" ? "done" : "pending";
      db.run("UPDATE feedback SET status = ? WHERE run = ? AND status = 'taken'", status, id);
    }
  }
}

function upgraded(old: FlatRun, taken: number[]): Omit<Run, "subIssues"> {
  const { id, traceId, repo, issue, role, branch, trigger, text, createdAt, overrides, attempt } =
    old;
  const work = old.plan && workOf(old, old.plan, taken);
  const state = stateOf(old, work);

  // The old runner may be half way through a setup that the new one would begin beside it.
  const isPreparing = state.phase === "preparing";
  const isNewAttempt = "resume" in state && state.resume.kind === "attempt";

  return {
    ...{ id, traceId, repo, issue, role, branch, trigger, text, createdAt, overrides, attempt },
    version: 1,
    subject: "issue",
    isLabelled: old.facts.label !== "none",
    state,
    movedAt: old.phaseAt,
    turns: old.turn + Number(isPreparing),
    plan: old.plan && planOf(old.plan),
    sandbox: {
      generation: old.replacements + Number(isPreparing),
      isSetUp: Boolean(old.plan) && !isPreparing && !isNewAttempt,
      transcriptStep: old.speaker,
    },
    pullRequest: old.pr &&
      work && {
        ...old.pr,
        state: old.facts.pr ?? "open",
        description: old.description ?? { title: text.title, body: old.summary ?? "" },
        shows: { ...work, head: work.gate?.commit ?? work.head },
        untested: { is: "done" },
        rounds: old.rounds,
        roundsGranted: old.roundsGranted,
        spentApproval: old.mergeTried,
      },
    lastWork: work && lastWorkOf(old, work, isNewAttempt),
  };
}

function stateOf(old: FlatRun, work: Work | undefined): State {
  const { phase, stopRequest, ending = stopRequest } = old;
  const slot = {
    startedAt: old.startedAt ?? old.phaseAt,
    sandboxesLost: Number(old.lostOne),
    pending: old.pending,
  };
  const resume = resumeOf(old, work);

  if (ending && phase === "ended") return { phase, ending, sandboxesRemoved: old.settled };
  if (ending) {
    const hasWork = old.pr ? old.roundCommit : !["queued", "planning"].includes(phase);
    const isMidTurn = ["working", "stopping"].includes(phase) && !old.rewind;
    const rest = { work: hasWork ? work : undefined, isMidTurn, isCutShort: Boolean(stopRequest) };
    return { phase: "stopping", slot: { ...slot, startedAt: Date.now() }, ending, ...rest };
  }

  if (phase === "planning") return { phase, slot, resume };
  if (phase === "review") return { phase };
  if (phase === "waiting" && old.wait)
    return { phase, question: questionOf(old, old.wait), resume };

  if (work && (phase === "preparing" || phase === "working")) {
    const hasBegun = phase === "working" && !old.parked && !old.rewind;
    return { phase, slot, work, turn: { purpose: old.purpose, afterEvent: old.turnSeq, hasBegun } };
  }
  if (work && phase === "verifying") return { phase, slot, work };
  if (work && phase === "publishing") return { phase, slot, work, isPushed: false };
  return { phase: "queued", resume, blockedBy: old.blockedBy };
}

function resumeOf(old: FlatRun, work: Work | undefined): Resume {
  if (work && old.wait && old.wait.for !== "rounds") {
    return { kind: "answer", question: questionOf(old, old.wait), work };
  }
  return { kind: old.pr ? "round" : "attempt" };
}

/** An approval names its content as the code that asks for one does. */
function questionOf(old: FlatRun, wait: NonNullable<FlatRun["wait"]>): Question {
  if (wait.for === "step") return { ...wait, content: `step:${old.step}:${old.turn}:${old.head}` };
  return wait.for === "protected_paths" ? { ...wait, content: wait.key.split(":").at(-1) } : wait;
}

function workOf(old: FlatRun, plan: FlatPlan, feedback: number[]): Work {
  const { step, repairs, sendBacks, corrections, summary, replies, roundCommit, merge } = old;
  const head = old.head ?? plan.startCommit;

  // A later attempt may have begun from kept work, which is on no branch.
  const began = old.attempt === 1 || plan.startCommit === plan.baseCommit ? [plan.startCommit] : [];

  return {
    ...{ feedback, head, step, repairs, sendBacks, corrections, summary, replies },
    goal: roundCommit ? { kind: "round", base: roundCommit } : { kind: "issue" },
    changes: [],
    changeCount: 0,
    branchTip: roundCommit,
    mustContain: roundCommit ? [roundCommit] : began,
    merge: merge && {
      of: merge.message.includes("take in new commits") ? "branch" : "base",
      commit: merge.commit,
      skipAgentIfClean: merge.alone,
    },
    stepStart: old.stepCommit ?? head,
    prompts: old.followUp ? [{ kind: "text", text: old.followUp }] : [],
    agentPlan: old.outline,
    description: old.pr ? undefined : old.description,
    gate: old.gate && fromReleasedGate(old.gate, old.bench),
    leftOut: [],
    approved: [],
    rejected: [],
    isPublishable: old.cleared === head,
  };
}

function lastWorkOf(old: FlatRun, work: Work, isNewAttempt: boolean): Run["lastWork"] {
  const kept = {
    ...work,
    fate: "kept",
    headIsInMirror: !old.rewind && !work.isPublishable,
  } as const;

  if (old.unfinishedOn) {
    return { ...kept, branchTip: old.unfinishedOn, mustContain: [old.unfinishedOn] };
  }
  if (old.pr && !old.roundCommit) {
    // After a round, people's commits may be among the agent's.
    const mustContain = old.rounds > 0 ? [work.head] : work.mustContain;
    return { ...work, fate: "published", branchTip: work.head, mustContain };
  }
  if (old.ending?.state === "done") return { ...work, fate: "dropped" };
  return old.phase === "ended" || isNewAttempt ? kept : undefined;
}

function planOf({ startCommit: _, image, setup, verify, ...rest }: FlatPlan): Plan {
  const commands = (purpose: Command["purpose"], run: string | undefined): Command[] =>
    run
      ? [{ purpose, run, shell: "sh", folder: "", variables: {}, source: { kind: "config" } }]
      : [];

  return {
    ...rest,
    rounds: "all-steps",
    environment: {
      environment: {
        ...{ toolchains: [], packages: [], services: [], variables: [] },
        setup: commands("install", setup),
        verify: commands("test", verify),
      },
      image,
      services: [],
      registries: { hosts: [], ecosystems: [] },
      bootstrap: [],
      versions: {},
      deviations: [],
    },
  };
}
