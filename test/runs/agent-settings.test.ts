// What the config makes of a run's agent while it works.
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { stringify } from "yaml";
import { Project } from "../../src/cli/project.ts";
import { unknownServerRoles } from "../../src/gateway/mcp/servers.ts";
import { recordsFor } from "../../src/runs/adapters/records.ts";
import { settingsOf } from "../../src/runs/caller.ts";
import { folderWith } from "../support/folder.ts";
import { storeCall, storeRun } from "../support/past-runs.ts";
import { aPlan, place } from "../support/run.ts";
import { githubTest } from "../support/world.ts";

function projectWith(config) {
  const text = stringify({ repos: ["acme/shop", "acme/other"], ...config });
  return new Project(join(folderWith({ "issuedock.yaml": text }), "issuedock.yaml"));
}

test.for([
  ["its own budget", {}, [], 0.4],
  ["the day's cap", { daily_budget_usd: 5 }, [], 0.8],
  ["the day's cap, which another agent shares", { daily_budget_usd: 7 }, ["acme/other"], 0.8],
  ["its repository's cap", { defaults: { repo_daily_budget_usd: 5 } }, ["acme/other"], 0.8],
  ["a cap that is spent", { daily_budget_usd: 3 }, [], 1],
])("a run that has spent $4 is measured against %s", ([, config, others, used]) => {
  // At midnight UTC, the day's spend would be forgotten.
  vi.setSystemTime("2027-01-01T12:00Z");
  onTestFinished(() => void vi.useRealTimers());
  const project = projectWith(config);
  const [run] = ["acme/shop", ...others].map((repo, at) => {
    const made = storeRun(project.store, { repo });
    storeCall(project.store, made, at === 0 ? 4 : 1);
    place(project.store, made.id, "working");
    return project.store.runs.get(made.id);
  });

  expect(recordsFor(run, project).budgetUsed()).toBeCloseTo(used);
});

test.for([
  ["working", ["claude"], "claude-code"],
  ["working", ["claude", "codex"], "codex"],
  ["planning", ["claude"], "codex"],
])("after a reload to Codex, a run that is %s with %j has the agent %s", ([phase, clis, agent]) => {
  const project = projectWith({ defaults: { agent: "codex" } });
  const plan = aPlan({ clis, defaultAgent: { agent: "claude-code" } });
  const run = { ...storeRun(project.store), plan, state: { phase } };

  expect(settingsOf(run, plan.steps[0], project).agent).toBe(agent);
});

test("a role that the config gives another repository is no slip in a server's roles", () => {
  const config = projectWith({
    defaults: { mcp_servers: { notes: { command: "a", roles: ["Scholar", "theirs"] } } },
    repos: ["acme/shop", { name: "acme/other", roles: { theirs: { briefing: "Go" } } }],
  }).config();

  expect(unknownServerRoles(config.repos[0], ["scholar"], config)).toEqual([]);
});

githubTest("doctor and the inbox name a slip in a server's roles", async ({ world }) => {
  world.repo.git.commit("main", { ".github/issuedock/roles/auditor.md": "Audit it." });
  const mcp_servers = { notes: { command: "true", roles: ["auditor", "scolar"] } };
  await world.serve({ mcp_servers, command: "true", verify: "true", warm: 0 });
  const slip = expect.stringMatching(
    /^(?!.*"auditor").*names "scolar", and the repository has no such role. Did you mean "scholar"\?$/,
  );

  const { checks } = JSON.parse((await world.cli(["doctor", "--json"])).stdout);
  expect(checks).toContainEqual({ name: "github acme/shop", status: "warning", message: slip });

  await world.labelIssue().reaches("done");
  expect((await (await world.api("/api/inbox")).json()).items).toMatchObject([{ detail: slip }]);
});
