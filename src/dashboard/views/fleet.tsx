import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { useFilters } from "../data/address.ts";
import { withQuery } from "../data/request.ts";
import type { Fleet, Health, Run } from "../data/shapes.ts";
import { ofType, useData, useNow } from "../data/use-data.ts";
import { between, describePhase, label, usd } from "../format.ts";
import { Choice, RepoChoice, Search } from "../parts/controls.tsx";
import { Badge, Dot, toneOf, When } from "../parts/marks.tsx";
import { Empty, Heading, Loaded, Problem } from "../parts/page.tsx";
import { Vitals } from "./vitals.tsx";

const PAGE = 50;
const MOST = 1000;
const STATES = [
  "",
  "waiting",
  "running",
  "queued",
  "in_review",
  "done",
  "failed",
  "cancelled",
] as const satisfies (Run["state"] | "")[];

export function FleetView(): VNode {
  const [filters, change] = useFilters({ state: STATES, repo: [], search: [] }, "fleet");
  const [limit, setLimit] = useState(PAGE);
  const fleet = useData<Fleet>(withQuery("/api/fleet", { ...filters, limit }), {
    when: ofType("run.", "status", "model.usage"),
  });
  const health = useData<Health>("/api/fleet-health", { when: ofType("run.state"), everyMs: 3000 });

  const counts = fleet.value?.counts ?? {};
  const countOf = (state: (typeof STATES)[number]): number =>
    state ? (counts[state] ?? 0) : Object.values(counts).reduce((sum, it) => sum + it, 0);
  const clear = (): void => change({ state: "", repo: "", search: "" });

  return (
    <>
      <Heading title="Fleet">
        <Search
          name="Search runs"
          value={filters.search}
          onChange={(search) => change({ search })}
        />
        <RepoChoice value={filters.repo} onChange={(repo) => change({ repo })} />
      </Heading>
      {health.value && <Vitals health={health.value} />}
      {!fleet.error && <Problem error={health.error} />}

      <Choice
        name="State"
        look="tabs"
        options={STATES}
        value={filters.state}
        onChange={(state) => change({ state })}
        show={(state) => (
          <>
            {label(state || "all")} <span class="muted">{countOf(state)}</span>
          </>
        )}
      />
      <Loaded data={fleet}>
        {({ runs, repos }) => {
          if (runs.length > 0) return <RunTable runs={runs} health={health.value} />;
          return Object.values(filters).some(Boolean) ? (
            <Empty title="No run matches">
              <button type="button" onClick={clear}>
                Clear the filters
              </button>
            </Empty>
          ) : (
            <Empty title="No runs yet">
              Label an issue <code>agent:spawn</code> in {repos.slice(0, 3).join(" or ")}, and its
              run appears here.
            </Empty>
          );
        }}
      </Loaded>
      {countOf(filters.state) > limit && limit < MOST && (
        <button type="button" class="more" onClick={() => setLimit(limit + PAGE)}>
          Show more
        </button>
      )}
    </>
  );
}

function RunTable({ runs, health }: { runs: Fleet["runs"]; health: Health | undefined }): VNode {
  const now = useNow();
  return (
    <table class="card rows runs">
      <thead>
        <tr>
          {["Run", "State", "Activity", "Role", "Health", "Time", "Cost"].map((name) => (
            <th key={name}>{name}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {runs.map(({ run, activity }) => {
          const rating = run.ended_at ? undefined : health?.runs.find(({ id }) => id === run.id);
          const role = run.ended_at || run.state === "in_review" ? run.role : run.step;
          const doing = activity?.detail || run.reason || describePhase(run);
          return (
            <tr key={run.id}>
              <td>
                <a class="whole-row clip" href={`/runs/${run.id}`} title={run.title} data-row>
                  {run.title}
                </a>
                <small>
                  {run.repo}#{run.issue} · <When time={run.created_at} now={now} />
                </small>
              </td>
              <td>
                <Badge word={run.state} />
              </td>
              <td>
                <span class="two-lines muted">
                  {activity && <b>{label(activity.status)} </b>}
                  {doing}
                </span>
                {rating?.reasons[0] && <small class="worry">{rating.reasons[0]}</small>}
              </td>
              <td class="clip">
                {role}
                {role !== run.role && <small>in {run.role}</small>}
              </td>
              <td>{rating && <Dot tone={toneOf(rating.health)}>{label(rating.health)}</Dot>}</td>
              <td>{between(run.created_at, run.ended_at, now)}</td>
              <td>{usd(run.cost_usd)}</td>
            </tr>
          );
        })}
      </tbody>
    </table>
  );
}
