import { stateEvent } from "../../src/store/run-events.ts";
import { type Figure, medians, timeMs } from "./figure.ts";
import { type Rig, TOKEN, withRig } from "./rig.ts";

const EVENTS_PER_RUN = 100;

/** With 1,000,000 events and 10,000 runs, beside a tenth of that. */
export function history(): Promise<Figure[]> {
  return withRig({}, (large) =>
    withRig({}, async (small) => {
      const rigs = [large, small];
      const middle = [fill(large, 10_000), fill(small, 1000)];

      const startUp = (rig: Rig) => async (): Promise<number> => {
        const startedAt = performance.now();
        const serving = await rig.serve();
        await get(`${serving.url}/api/runs?limit=1`);
        const ms = performance.now() - startedAt;
        await serving.stop();
        return ms;
      };
      const results = new Map([["Start-up", await medians(5, ...rigs.map(startUp))]]);

      const urls = [(await large.serve()).url, (await small.serve()).url];
      const timed = (path: (at: number) => string): Promise<number[]> =>
        medians(200, ...urls.map((url, at) => () => timeMs(() => get(url + path(at)))));
      results.set("Run list", await timed(() => "/api/runs"));
      results.set("Event page", await timed((at) => `/api/runs/${middle[at]}/events`));

      return [...results].map(([name, [value = 0, baseline]]) => ({
        name: `${name} with 1,000,000 events and 10,000 runs`,
        unit: "ms",
        value,
        baseline,
        target: { most: 1.5, ofRatio: true },
      }));
    }),
  );
}

async function get(url: string): Promise<void> {
  const answer = await fetch(url, { headers: { authorization: `Bearer ${TOKEN}` } });
  const body = await answer.text();
  if (!answer.ok) throw new Error(body);
}

/** Gives the id of a run from the middle. */
function fill({ project: { store }, repo }: Rig, runs: number): string {
  const text = {
    title: "An old issue",
    body: "Words. ".repeat(300),
    author: "maintainer",
    comments: [],
  };
  const ids: string[] = [];

  store.db.transaction(() => {
    for (let issue = 1; issue <= runs; issue++) {
      const run = store.runs.create({
        repo: repo.name,
        issue,
        role: "ralph",
        branch: "b",
        trigger: { kind: "manual", by: "x" },
        text,
      });
      for (let event = 2; event < EVENTS_PER_RUN; event++) {
        store.events.append(run, {
          type: "log",
          payload: { level: "info", message: `Line ${event}` },
        });
      }
      const ending = { state: "done", reason: "Merged." } as const;
      const ended = { ...run, state: { phase: "ended", ending, sandboxesRemoved: true } } as const;
      store.runs.commit(ended, run.version, [stateEvent(ended)]);
      ids.push(run.id);
    }
  });
  store.db.pragma("wal_checkpoint(TRUNCATE)");
  return ids[runs / 2] ?? "";
}
