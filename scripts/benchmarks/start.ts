import { setTimeout as sleep } from "node:timers/promises";
import { execa } from "execa";
import { type Figure, medians, until } from "./figure.ts";
import { nextRequest, type Rig, withRig } from "./rig.ts";

const ROUNDS = 7;
const LATENCY_MS = 80;

/** The pool looks at a repository two seconds after a run has changed it. */
const RESTED_MS = 2500;

/** With the sample's own, 208 files. */
const FILES = Object.fromEntries(
  Array.from({ length: 204 }, (_, n) => [
    `lib/part-${n}.js`,
    `export const part = ${n};\n`.repeat(60),
  ]),
);

/** From the webhook to Claude Code's first model request, beside a bare `docker run`. */
export async function start(): Promise<Figure[]> {
  const figures: Figure[] = [];

  for (const [warm, most] of [
    [1, 0.4],
    [0, 1.5],
  ] as const) {
    await withRig({ files: FILES, defaults: { warm } }, async (rig) => {
      await rig.serve();
      const withLatency = (ms: number) => (): Promise<number> => {
        rig.github.latencyMs = ms;
        return oneStart(rig, warm);
      };

      // The first run fills the mirror.
      await oneStart(rig, warm);
      const [baseline, value = 0, distant] = await medians(
        ROUNDS,
        () => bareDockerRun(rig),
        ...[0, ...(warm ? [LATENCY_MS] : [])].map(withLatency),
      );
      const name = `Webhook to first model request, warm: ${warm}`;
      figures.push({ name, unit: "ms", value, baseline, target: { most, ofRatio: true } });
      if (distant === undefined) return;
      figures.push({
        name: `The same, ${LATENCY_MS} ms from GitHub`,
        ...{
          unit: "ms",
          value: distant,
          baseline: value,
          target: { most: value + 3 * LATENCY_MS },
        },
      });
    });
  }
  return figures;
}

/** Times a run's start, and waits until all is as it was before. */
export async function oneStart(rig: Rig, warm: number): Promise<number> {
  const { ms, issue } = await labelToRequest(rig);
  await rig.reaches(issue, "ended");
  await settled(rig, warm);
  return ms;
}

export async function labelToRequest({ repo, model }: Rig): Promise<{ ms: number; issue: number }> {
  const issue = repo.openIssue("Look around");
  // The webhook of its opening is answered first.
  await sleep(400);

  const request = nextRequest(model);
  const labelledAt = performance.now();
  issue.label("agent:spawn");
  return { ms: (await request) - labelledAt, issue: issue.number };
}

/** Waits until no run is at work, the pool is full and nothing is being measured, as between issues. */
export async function settled({ project: { store }, runtime }: Rig, warm: number): Promise<void> {
  await until("the runs to settle", () => store.runs.unsettled().length === 0);
  const count = (type: string): number => store.events.read({ type: [type] }).length;
  await until("a warm sandbox", () => count("sandbox.warmed") - count("sandbox.claimed") >= warm);

  let busyAt = Date.now();
  await until("the pool to rest", async () => {
    await sleep(200);
    if ((await runtime.list()).length !== warm) busyAt = Date.now();
    return Date.now() - busyAt > RESTED_MS;
  });
}

async function bareDockerRun({ model, runtime }: Rig): Promise<number> {
  const image = await runtime.ensureImage(undefined, () => {});
  const env = [
    `ANTHROPIC_BASE_URL=${model.url}`,
    `ANTHROPIC_API_KEY=${model.key}`,
    "CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC=1",
  ];
  const claude = [
    "claude",
    "-p",
    "Look around",
    "--model=claude-sonnet-5-5",
    "--dangerously-skip-permissions",
  ];

  const request = nextRequest(model);
  const startedAt = performance.now();
  await execa("docker", [
    "run",
    "--rm",
    "--network=host",
    ...env.map((it) => `--env=${it}`),
    image,
    ...claude,
  ]);
  return (await request) - startedAt;
}
