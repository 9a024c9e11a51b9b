import type { VNode } from "preact";
import { useFilters } from "../data/address.ts";
import { withQuery } from "../data/request.ts";
import type { Timeline } from "../data/shapes.ts";
import { ofType, useData } from "../data/use-data.ts";
import { between, label, usd } from "../format.ts";
import { Choice, RepoChoice } from "../parts/controls.tsx";
import { Dot, percent, toneOf } from "../parts/marks.tsx";
import { Empty, Heading, Loaded } from "../parts/page.tsx";

const PERIODS = ["fit", "1h", "6h", "24h", "7d"] as const;
/** "Fit" asks for a day, and shows the shortest of these that holds all of its runs. */
const FITTING_MINUTES = [5, 15, 30, 60, 180, 360, 720];
const TICK_MINUTES = [1, 5, 10, 30, 60, 120, 240];
const COLOURS = ["state", "trigger"] as const;
/** Of the triggers, and of the one state that would look like another. */
const TONES = new Map([
  ["queued", "pale"],
  ["label", "teal"],
  ["manual", "violet"],
  ["comment", "blue"],
  ["auto_review", "pale"],
]);

type Row = Timeline["runs"][number];

export function TimelineView(): VNode {
  const [{ since, colour, repo }, change] = useFilters(
    { since: PERIODS, colour: COLOURS, repo: [] },
    "timeline",
  );
  const period = since === "fit" ? "24h" : since;
  const timeline = useData<Timeline>(withQuery("/api/timeline", { since: period, repo }), {
    when: ofType("run.state"),
    everyMs: since === "7d" ? 30_000 : 5000,
  });

  return (
    <>
      <Heading title="Timeline">
        <Choice
          name="Colour by"
          options={COLOURS}
          value={colour}
          show={(it) => `By ${it}`}
          onChange={(colour) => change({ colour })}
        />
        <Choice
          name="Period"
          options={PERIODS}
          value={since}
          onChange={(since) => change({ since })}
        />
        <RepoChoice value={repo} onChange={(repo) => change({ repo })} />
      </Heading>
      <Loaded data={timeline}>
        {(it) =>
          it.runs.length > 0 ? (
            <Chart timeline={since === "fit" ? fitted(it) : it} byState={colour === "state"} />
          ) : (
            <Empty title={`No runs in the last ${period}`}>
              Choose a longer period, or label an issue <code>agent:spawn</code>.
            </Empty>
          )
        }
      </Loaded>
    </>
  );
}

function fitted(timeline: Timeline): Timeline {
  const to = Date.parse(timeline.to);
  const oldest = Math.min(...timeline.runs.map(({ run }) => Date.parse(run.created_at)));
  const from = FITTING_MINUTES.map((minutes) => to - minutes * 60_000).find((it) => it <= oldest);
  return from ? { ...timeline, from: new Date(from).toISOString() } : timeline;
}

function Chart({ timeline, byState }: { timeline: Timeline; byState: boolean }): VNode {
  const [from, to] = [Date.parse(timeline.from), Date.parse(timeline.to)];
  const place = (time: number): number => Math.max(0, (time - from) / (to - from));
  const placeOf = (time: string | null): number => (time ? place(Date.parse(time)) : 1);

  const tone = (word: string): string => TONES.get(word) ?? toneOf(word);
  const wordsOf = ({ run, trigger, spans }: Row): string[] =>
    byState ? [...spans.map(({ state }) => state), run.state] : [trigger];
  const ticks = ticksBetween(from, to);

  return (
    <section class="card timeline" aria-label="Runs over time">
      <div class="legend">
        {[...new Set(timeline.runs.flatMap(wordsOf))].sort().map((word) => (
          <Dot key={word} tone={tone(word)}>
            {label(word)}
          </Dot>
        ))}
        {timeline.more && <span>Only the newest {timeline.runs.length} runs are shown.</span>}
      </div>
      <div class="lanes">
        <div class="ticks" aria-hidden="true">
          {ticks.map(({ time, text }) => (
            <div key={time} style={{ left: percent(place(time)) }}>
              <span>{text}</span>
            </div>
          ))}
        </div>
        {timeline.runs.map(({ run, trigger, spans }) => {
          const time = between(run.created_at, run.ended_at, to);
          const cause = `${trigger} by ${run.started_by}`;
          const facts = [label(run.state), time, usd(run.cost_usd), cause].join(", ");
          return (
            <a key={run.id} class="lane" href={`/runs/${run.id}`} title={facts} data-row>
              <span class="clip">
                <span class="muted">
                  {run.repo.split("/")[1]}#{run.issue}
                </span>{" "}
                {run.title}
              </span>
              <span class="track" role="img" aria-label={facts}>
                {spans
                  .filter(({ ended_at }) => placeOf(ended_at) > 0)
                  .map(({ state, started_at, ended_at }, at) => (
                    <i
                      key={at}
                      data-tone={tone(byState ? state : trigger)}
                      title={`${label(state)} for ${between(started_at, ended_at, to)}`}
                      style={{
                        right: percent(1 - placeOf(ended_at)),
                        width: percent(placeOf(ended_at) - placeOf(started_at)),
                      }}
                    />
                  ))}
                {run.ended_at && byState && (
                  <b data-tone={tone(run.state)} style={{ left: percent(placeOf(run.ended_at)) }} />
                )}
              </span>
            </a>
          );
        })}
      </div>
    </section>
  );
}

/** On round times of the viewer's own clock. */
function ticksBetween(from: number, to: number): { time: number; text: string }[] {
  const minutes = TICK_MINUTES.find((step) => (to - from) / 60_000 <= step * 6) ?? 1440;
  const format: Intl.DateTimeFormatOptions =
    minutes === 1440
      ? { month: "short", day: "numeric" }
      : { timeStyle: "short", hourCycle: "h23" };

  const ticks = [];
  const midnight = new Date(from).setHours(0, 0, 0, 0);
  for (let at = 0, time = midnight; time < to; at += minutes) {
    if (time > from) ticks.push({ time, text: new Date(time).toLocaleString([], format) });
    time = new Date(midnight).setMinutes(at + minutes);
  }
  return ticks;
}
