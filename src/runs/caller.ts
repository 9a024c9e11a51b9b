import { type Config, settingsFor } from "../config/schema.ts";
import type { Settings } from "../config/settings.ts";
import type { Caller } from "../gateway/caller.ts";
import { type AgentChoice, CLIS, clisOf } from "../protocol/agents.ts";
import type { Step } from "../store/plan.ts";
import { type Run, roleOf, stepOf } from "../store/run.ts";
import { type Ledger, record } from "./record.ts";

/** For a link, which outlasts a step: it follows the run from role to role. */
export function followingCallerOf(run: Run, ledger: Ledger): Caller {
  return callerOf(run, "agent", ledger, () => ledger.store.runs.get(run.id) ?? run);
}

/** How the gateway knows a sandbox of the run. */
export function callerOf(
  run: Run,
  kind: Caller["kind"],
  ledger: Ledger,
  current = (): Run => run,
): Caller {
  const { id, repo, issue, traceId } = run;

  return {
    id,
    repo,
    issue,
    traceId,
    get role() {
      return roleOf(current());
    },
    kind,
    settings: () => settingsOf(current(), stepOf(current()), ledger),
    registries: () => current().plan?.environment.registries,
    stop: (ending) => {
      // A call that was still in flight must not fail a round that has yet to begin.
      if ("slot" in (ledger.store.runs.get(id)?.state ?? {})) {
        record(ledger, id, { type: "stop", ending, isCutShort: true });
      }
    },
  };
}

/** The config, under the step's role, under the issue's labels. Neither can raise the budget. */
export function settingsOf(run: Run, step: Step | undefined, { config, store }: Ledger): Settings {
  const settings = { ...settingsFor(config(), run.repo), budget_usd: budgetOf(run, config()) };
  const role = step?.kind === "agent" ? step : undefined;

  if (role?.budgetUsd !== undefined) {
    // The gateway counts the whole run, so what other roles spent is added to this one's share.
    const spent = store.spend.usd({ run: run.id });
    const byOthers = spent - store.spend.usd({ run: run.id, role: role.role });
    settings.budget_usd = Math.min(settings.budget_usd, byOthers + role.budgetUsd);
  }
  const choose = (defaults: AgentChoice): AgentChoice => ({
    agent: role?.agent ?? defaults.agent,
    command: role?.command ?? defaults.command,
  });

  // A reload may name an agent that the sandbox lacks. The next plan gets a sandbox that has it.
  const { clis = CLIS, defaultAgent = settings } =
    (run.state.phase !== "planning" && run.plan) || {};
  const isInstalled = clisOf([choose(settings)]).every((cli) => clis.includes(cli));

  return {
    ...settings,
    // Any MCP server may hold a credential: in a header, in its address, or by where it is reached from.
    ...(run.externalPull?.isTrusted === false && {
      secrets: [],
      secret_files: [],
      mcp_servers: {},
    }),
    ...choose(isInstalled ? settings : defaultAgent),
    model: run.overrides.model ?? role?.model ?? settings.model,
  };
}

/** For all of the run's roles, rounds and attempts together. */
export function budgetOf({ repo, overrides }: Run, config: Config): number {
  return Math.min(settingsFor(config, repo).budget_usd, overrides.budgetUsd ?? Infinity);
}
