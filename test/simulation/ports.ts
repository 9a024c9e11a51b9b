// The modelled world, as the real effects of one run see it.
import { cancelMerge, mergePull } from "../../src/github/merge.ts";
import { pagesOf } from "../../src/runs/machine/approvals.ts";
import { jobId, sandboxName } from "../../src/runs/names.ts";
import { stepOf } from "../../src/store/run.ts";
import { aGateReport, aPlan } from "../support/run.ts";
import { mergeApi } from "./merge-api.ts";

const agent = (role, limits = {}) => ({
  kind: "agent",
  role,
  briefing: "",
  posts: false,
  skills: [],
  ...limits,
});
const plain = (kind) => ({ kind, role: kind });
const reviewer = agent("reviewer", { changes: [], output: "review" });

export const PIPELINES = {
  ralph: [agent("ralph")],
  careful: [agent("coder"), reviewer, plain("approval")],
  pull: [agent("pr-assistant"), reviewer],
  fork: [agent("pr-assistant"), reviewer],
  quick: [agent("coder"), reviewer, plain("approval")],
  team: [
    agent("planner", { changes: [], output: "plan" }),
    agent("coder"),
    reviewer,
    plain("tester"),
    agent("integrator", { changes: ["docs"], output: "pull_request" }),
  ],
};

/** The text of a change to the protected file. Each of its parts has a tag that a reader can see. */
export function diffOf(content = "deleted") {
  const tags = Array.from(
    { length: content.startsWith("long") ? 5 : 1 },
    (_, at) => `<${content}:${at}>`,
  );
  return { tags, text: tags.join(`\n${"x".repeat(9000)}\n`) };
}

/** Each call goes through `call`, where the simulation can fail it, delay it or crash in it. */
export function portsFor(world, store, run, call) {
  const { commits, hub, mirror, sandboxes, watch } = world;
  const name = sandboxName(run);
  const read =
    (label, work) =>
    (...args) =>
      call(label, false, () => work(...args));
  const write =
    (label, work) =>
    (...args) =>
      call(label, true, () => work(...args));

  const fetch = () => {
    mirror.branches = new Map(hub.branches);
    watch.fetched();
  };
  const removeSandboxes = (except = undefined) => {
    for (const [each, { owner }] of sandboxes)
      if (owner === run.id && each !== except) sandboxes.delete(each);
  };
  const status = () =>
    world.engineIsDown
      ? { state: "unknown" }
      : (sandboxes.get(name)?.status ?? { state: "absent" });
  const start = () =>
    sandboxes.set(name, { owner: run.id, jobs: new Map(), status: { state: "running" } });

  const git = {
    fetch: read("fetch", fetch),
    branch: async (branch) => mirror.branches.get(branch),
    contains: async (commit, ancestor) => commits.contains(commit, ancestor),
    mergeBase: async (one, other) => commits.mergeBase(one, other),
    changes: read("diff", (base, head) =>
      commits.changed(base, head).map((path) => ({ path, added: 1, removed: 0 })),
    ),
    countCommits: async () => 1,
    handedIn: async () => mirror.handedIn.get(run.id),
    setHandedIn: write(
      "set the handed-in commit",
      (commit) => void mirror.handedIn.set(run.id, commit),
    ),
    asOwnCommits: async (head) => head,

    async withParents(commit, parents) {
      const { files, required, takenOut } = commits.get(commit);
      const isSame = parents.length === 1 && commits.differing(parents[0], commit).length === 0;
      return isSame ? parents[0] : commits.add(parents, files, "agent", { required, takenOut });
    },

    fetchFromFork: read("fetch", () => {}),
    hasNewsSince: async (since, head) => commits.differing(since, head).length > 0,
    applyFixes: async (start, findings) => {
      const applied = findings.filter(({ fix }) => fix && commits.get(start).files.flaw);
      const head = applied[0] ? commits.change(start, { flaw: null }, "agent") : start;
      return { head, applied: applied.map(({ id }) => id) };
    },
    suggestions: read("diff", (_head, changed) => ({
      replacements: [],
      areWhole: false,
      patch: changed,
    })),

    push: write("push", (commit, expected) => {
      if (hub.tip !== expected) return false;
      watch.pushing(run, commit);
      hub.branches.set("work", commit);
      return true;
    }),
  };

  const guards = {
    roleBreach: read("guard", (work, head) => {
      const { changes } = run.plan.steps[work.step];
      if (!changes || head === work.stepStart) return undefined;
      const isWithin =
        changes.length > 0 &&
        commits.differing(work.stepStart, head).every((it) => changes.includes(it));
      return isWithin ? undefined : "It changed what its role may not.";
    }),

    conflictMarkers: async (_work, _merged, head) =>
      Object.keys(commits.get(head).files).filter(
        (path) => commits.get(head).files[path] === "<<<<<<<",
      ),

    problemsWith: async () => [],

    beforePush: read("guard", (head) => {
      const { files } = commits.get(head);
      if (files.secret)
        return {
          objection: { code: "secret", problem: "There is a secret.", advice: "" },
          approvals: [],
        };

      const tip = mirror.branches.get("work");
      const changes = (commit) => commits.changed(run.plan.baseCommit, commit).includes("ci");
      const isNew = tip
        ? files.ci !== commits.get(tip).files.ci && (changes(head) || changes(tip))
        : changes(head);
      const whole = { for: "protected_paths", id: `ci ${files.ci}`, title: "", paths: ["ci"] };
      return { approvals: isNew ? pagesOf({ ...whole, detail: diffOf(files.ci).text }) : [] };
    }),
  };

  const link = ({ number, url }) => ({ number, url });
  const github = {
    issue: read("read the issue", () => ({ state: hub.issue, overrides: {}, text: run.text })),
    openBlockers: async () => [],
    pull: read("read the pull request", (number) => {
      const { state, base } = hub.pull(number);
      watch.sawBase(base);
      return { state, base };
    }),
    openPullOnBranch: read("find the pull request", () => {
      watch.sawOpenPull(hub.openPull);
      return hub.openPull && { ...link(hub.openPull), isOurs: true };
    }),
    publishPull: write("write the pull request", (work) => {
      watch.actingAsOwner("rewrites");
      watch.describing(work);
      return link(run.pullRequest ?? hub.openPull ?? hub.open(run.plan.base));
    }),
    merge: write("merge", (number, commit) => {
      watch.actingAsOwner("merges");
      return mergePull(mergeApi(world, number), number, { head: commit, method: "squash" });
    }),
    cancelMerge: write("cancel the merge", (number) =>
      cancelMerge(mergeApi(world, number), number),
    ),
    deleteMergedBranch: read("delete the branch", () =>
      watch.actingAsOwner("deletes the branch of"),
    ),
  };

  const planner = {
    plan: read("plan", ({ base = "main", earlier }) => {
      fetch();
      const steps = earlier?.steps ?? PIPELINES[world.pipeline];
      const plan = {
        ...(earlier ?? aPlan({ verify: "test" })),
        ...world.planChanges,
        base,
        baseCommit: hub.branches.get(base),
        steps,
        sendBacks: 1,
        rounds: run.role === "quick" || run.externalPull ? "author-only" : "all-steps",
        offersBecause: run.externalPull?.isFork ? "It is a fork." : undefined,
      };
      return { plan, branch: run.branch };
    }),
  };

  const sandbox = {
    status: async () => status(),
    link() {
      if (!world.links.has(name)) return undefined;
      const job = sandboxes.get(name)?.jobs.get(jobId(run));
      const sent = world.links.get(name);
      const stands = job?.result ?? (sent?.isInterrupt ? "interrupted" : "running");
      return {
        lastHeardAt: world.now,
        lastActiveAt: world.now,
        job: sent?.id === jobId(run) ? stands : "unsent",
      };
    },
    start: write("start the sandbox", () => {
      removeSandboxes(name);
      if (!sandboxes.has(name)) start();
      return { isClaimed: false };
    }),
    wake: write("wake the sandbox", () => {
      const { state } = status();
      if (state === "running") return "was_running";
      world.links.delete(name);
      if (state === "absent") return "absent";
      start();
      return "woken";
    }),
    connect: () => world.links.set(name, undefined),
    submit: write("submit the job", () => {
      if (!world.links.has(name)) return;
      world.links.set(name, { id: jobId(run) });

      const { jobs } = sandboxes.get(name) ?? {};
      const { phase, work, turn } = run.state;
      if (!jobs || jobs.has(jobId(run))) return;
      watch.running(work.merge?.commit ?? work.head);
      jobs.set(jobId(run), { run, phase, work, turn, step: stepOf(run) });
    }),
    interrupt() {
      world.links.set(name, { id: jobId(run), isInterrupt: true });
      const { jobs } = sandboxes.get(name) ?? {};
      const notBegun = { result: { error: "It had not begun.", interrupted: true, summary: "" } };
      jobs?.set(jobId(run), { ...(jobs.get(jobId(run)) ?? notBegun), isInterrupted: true });
    },
    park: write("park the sandbox", () => {
      world.links.delete(name);
      if (sandboxes.has(name)) sandboxes.get(name).status = { state: "stopped", exitCode: 143 };
      return true;
    }),
    disconnect: () => void world.links.delete(name),
    removeOthers: write("remove sandboxes", () => removeSandboxes(name)),
    removeAll: write("remove sandboxes", () => {
      removeSandboxes();
      world.links.delete(name);
    }),
  };

  const gate = {
    verify: read("verify", ({ head }) => {
      const commit = commits.get(head);
      watch.running(head);
      commit.isVerified = !commit.files.bug;
      return { type: "verified", report: aGateReport({ commit: head, passed: commit.isVerified }) };
    }),

    // A test fails just where the commit has the flaw.
    proveFindings: read("verify", ({ head, unproved }) => {
      const commit = commits.get(head);
      const isFlawed = Boolean(commit.files.flaw);
      const earlier = run.externalPull?.findings ?? [];
      const standing = earlier.filter(({ status }) => status !== "fixed");
      const claims = isFlawed && standing.length === 0 ? unproved.claims : [];
      watch.running(head);
      if (claims.length > 0) commit.isReviewed = false;

      const failure = { id: "flaw", kind: "assertion", message: "" };
      const confirmation = { testIds: ["flaw"], failure, isNewFile: true, onBase: "passes" };
      const found = { id: earlier.length + 1, commit: head, status: "open", confirmation };
      const proof = {
        commit: head,
        findings: claims.map((claim) => ({ ...claim, ...found })),
        disproved: isFlawed ? 0 : unproved.claims.length,
        rechecked: standing.map(({ id }) => ({ id, result: isFlawed ? "fails" : "passes" })),
      };
      return { type: "findings_proved", proof };
    }),
  };

  const records = {
    feedback: () => store.unanswered(),
    item: (key) => store.items.get(key),
    questions: (after) =>
      store.events
        .slice(after)
        .filter(({ type }) => type === "question")
        .map((it) => it.payload),
    notification: () => undefined,
    deniedHosts: () => [],
    budgetUsed: () => world.budgetUsed ?? 0,
  };

  return { git, guards, github, planner, sandbox, gate, records };
}
