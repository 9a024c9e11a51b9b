import type { VNode } from "preact";
import type { StoredEvent } from "../../../protocol/events.ts";
import { useFilters } from "../../data/address.ts";
import { call } from "../../data/request.ts";
import type { Ending, Gate, Health, Inbox, Messages, Run, Steps } from "../../data/shapes.ts";
import { ofType, useAction, useData, useNow } from "../../data/use-data.ts";
import { useRunEvents } from "../../data/use-run-events.ts";
import { between, label, plain, usd } from "../../format.ts";
import { Button, Choice, Confirm } from "../../parts/controls.tsx";
import { InboxCard } from "../../parts/inbox-card.tsx";
import { Markdown } from "../../parts/markdown.tsx";
import { Badge, Dot, Outside, toneOf } from "../../parts/marks.tsx";
import { Heading, Loaded, Problem } from "../../parts/page.tsx";
import { EventStream, SURFACE_CHOICES } from "./events.tsx";
import { FindingsPanel } from "./findings.tsx";
import { GatePanel } from "./gate.tsx";
import { BriefingPanel, CostPanel, DiffPanel } from "./panels.tsx";
import { StepGraph } from "./steps.tsx";
import { StoryPanel } from "./story/story.tsx";

const TABS = ["story", "events", "briefing", "diff", "gate", "findings", "cost"] as const;

/** `name` is as it stands in the address: an id, or an encoded OWNER/REPO#N. */
export function RunView({ name }: { name: string }): VNode {
  const run = useData<Run>(`/api/runs/${name}`, { when: ofType("run.", "model.usage") });
  return (
    <>
      <a class="back" href="/">
        ← Fleet
      </a>
      <Loaded data={run}>{(it) => <RunPage key={it.id} run={it} />}</Loaded>
    </>
  );
}

function RunPage({ run }: { run: Run }): VNode {
  const path = `/api/runs/${run.id}`;
  const when = (event: StoredEvent): boolean =>
    event.run === run.id && ofType("run.", "gate.", "inbox.")(event);

  const [{ tab: named, surface }, change] = useFilters({ tab: TABS, surface: SURFACE_CHOICES });
  // Links from when the log was the first tab name a surface and no tab.
  const tab = named === "story" && surface ? "events" : named;
  const messages = useData<Messages>(`${path}/messages`, { when });
  const steps = useData<Steps>(`${path}/steps`, { when: ofType("run.", "gate.") });
  const inbox = useData<Inbox>(`/api/inbox?run=${run.id}`, { when });
  const gate = useData<Gate>(`${path}/gate`, { when });
  const events = useRunEvents(run.id);
  const action = useAction();

  return (
    <>
      <Heading title={run.title}>
        {!run.ended_at && (
          <Confirm
            name="Cancel"
            sure="Yes, cancel the run"
            action={action}
            work={() => call("POST", `${path}/cancel`, {})}
          />
        )}
        {run.ended_at && run.state !== "done" && (
          <Button
            name="Retry"
            look="primary"
            action={action}
            work={() => call("POST", `${path}/retry`, {})}
          />
        )}
      </Heading>
      <Facts run={run} issueUrl={steps.value?.issue_url ?? null} />
      <Problem error={action.error} />
      {run.ended_at && <Outcome key={run.ended_at} run={run} />}
      {inbox.value?.items.toReversed().map((item) => (
        <InboxCard key={item.id} item={item} />
      ))}
      {steps.value && <StepGraph steps={steps.value.steps} />}

      <Choice
        name="Section"
        look="tabs"
        options={TABS.filter((it) => it !== "findings" || run.subject === "pull")}
        value={tab}
        show={(it) => (it === "events" ? "Log" : label(it))}
        onChange={(tab) => change({ tab, surface: "" })}
      />
      {tab === "story" && (
        <Loaded data={events}>
          {(all) => (
            <StoryPanel
              run={run}
              events={all}
              messages={messages.value?.messages}
              gate={gate.value}
            />
          )}
        </Loaded>
      )}
      {tab === "events" && (
        <Loaded data={events}>
          {(all) => (
            <EventStream
              events={all}
              surface={surface}
              onSurface={(surface) => change({ tab, surface })}
            />
          )}
        </Loaded>
      )}
      {tab === "briefing" && <BriefingPanel path={path} when={when} />}
      {tab === "diff" && <DiffPanel path={path} when={when} />}
      {tab === "gate" && <GatePanel data={gate} />}
      {tab === "findings" && <FindingsPanel path={path} when={when} />}
      {tab === "cost" && <CostPanel path={path} />}
    </>
  );
}

function Facts({ run, issueUrl }: { run: Run; issueUrl: string | null }): VNode {
  const now = useNow();
  return (
    <div class="facts">
      <Badge word={run.state} />
      <Outside url={issueUrl}>
        {run.repo}#{run.issue}
      </Outside>
      {run.pr_url && <Outside url={run.pr_url}>Pull request</Outside>}
      <span>
        Role <b>{run.role}</b>
      </span>
      <span>
        By <b>{run.started_by}</b>
      </span>
      <span>
        Time <b>{between(run.created_at, run.ended_at, now)}</b>
      </span>
      <span>
        Cost <b>{usd(run.cost_usd)}</b>
      </span>
      <code>{run.branch}</code>
      <code>{run.id}</code>
      {!run.ended_at && <Rating id={run.id} />}
    </div>
  );
}

function Outcome({ run }: { run: Run }): VNode {
  const { advice, detail } = useData<Ending>(`/api/runs/${run.id}/ending`).value ?? {};
  return (
    <div class="notice stack" data-tone={toneOf(run.state)}>
      <b>{run.reason}</b>
      {advice && <Markdown text={advice} />}
      {detail && (
        <details>
          <summary>Details</summary>
          <pre>{plain(detail)}</pre>
        </details>
      )}
    </div>
  );
}

function Rating({ id }: { id: string }): VNode | null {
  const health = useData<Health>("/api/fleet-health", { when: ofType("run.state"), everyMs: 5000 });
  const rating = health.value?.runs.find((run) => run.id === id);
  if (!rating) return null;
  return (
    <Dot tone={toneOf(rating.health)}>{[label(rating.health), ...rating.reasons].join(" · ")}</Dot>
  );
}
