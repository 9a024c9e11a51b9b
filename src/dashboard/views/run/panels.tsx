import type { VNode } from "preact";
import type { StoredEvent } from "../../../protocol/events.ts";
import type { Briefing, Diff, RunCosts } from "../../data/shapes.ts";
import { ofType, useData } from "../../data/use-data.ts";
import { count, counted, usd } from "../../format.ts";
import { Figure } from "../../parts/marks.tsx";
import { Empty, Loaded } from "../../parts/page.tsx";
import { Shares } from "../../parts/shares.tsx";
import { Patch } from "./patch.tsx";

interface Props {
  path: string;
  when(event: StoredEvent): boolean;
}

export function BriefingPanel({ path, when }: Props): VNode {
  return (
    <Loaded data={useData<Briefing>(`${path}/briefing`, { when })}>
      {({ briefings, follow_up }) => {
        if (briefings.length === 0)
          return <Empty title="No briefing yet">It is written when the run gets a slot.</Empty>;
        const texts = [
          ...(follow_up ? [{ title: "Latest follow-up", text: follow_up }] : []),
          ...briefings.map(({ role, text }) => ({ title: `Briefing of ${role}`, text })),
        ];
        return texts.map(({ title, text }, at) => (
          <details key={at} class="card file" open={briefings.length === 1}>
            <summary>{title}</summary>
            <pre>{text}</pre>
          </details>
        ));
      }}
    </Loaded>
  );
}

export function DiffPanel({ path, when }: Props): VNode {
  return (
    <Loaded data={useData<Diff>(`${path}/diff`, { when })}>
      {({ commit, files }) =>
        files.length === 0 ? (
          <Empty title="No changes yet">
            Commits show here once the sandbox has handed them in.
          </Empty>
        ) : (
          <>
            <p class="muted">
              {counted(files.length, "file")} changed, at <code>{commit?.slice(0, 7)}</code>
            </p>
            {files.map(({ path, added, removed, patch }) => (
              <details key={path} class="card file" open={Boolean(patch)}>
                <summary>
                  <code class="clip">{path}</code>
                  <span data-tone="green">+{added}</span>
                  <span data-tone="red">−{removed}</span>
                </summary>
                {patch ? (
                  <Patch patch={patch} />
                ) : (
                  <pre>
                    {patch === null
                      ? "Too much to show here. See the pull request."
                      : "No lines of text changed."}
                  </pre>
                )}
              </details>
            ))}
          </>
        )
      }
    </Loaded>
  );
}

export function CostPanel({ path }: { path: string }): VNode {
  return (
    <Loaded data={useData<RunCosts>(`${path}/costs`, { when: ofType("model.usage") })}>
      {({ total, by_role, by_model }) =>
        total.calls === 0 ? (
          <Empty title="Nothing spent">This run has made no model call.</Empty>
        ) : (
          <>
            <div class="figures">
              <Figure
                name="Spend"
                value={usd(total.cost_usd)}
                note={counted(total.calls, "call")}
              />
              <Figure name="Input" value={count(total.input_tokens)} note="tokens" />
              <Figure name="Output" value={count(total.output_tokens)} note="tokens" />
              <Figure
                name="Cache"
                value={count(total.cache_read_tokens)}
                note={`read, ${count(total.cache_write_tokens)} written`}
              />
            </div>
            <div class="columns">
              <Shares title="By role" tone="blue" shares={by_role} />
              <Shares title="By model" tone="violet" shares={by_model} />
            </div>
          </>
        )
      }
    </Loaded>
  );
}
