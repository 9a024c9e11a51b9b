// `npm run chaos` runs this with its own seed and size. By itself it is the short run for CI.

import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Docker from "dockerode";
import { expect, onTestFinished } from "vitest";
import { formatDuration } from "../../src/config/units.ts";
import { runNamedIn } from "../../src/runs/names.ts";
import { openStore } from "../../src/store/store.ts";
import { containerTest } from "../support/world.ts";
import { dice, Faults } from "./faults.ts";
import { maintainer, tooLate } from "./maintainer.ts";
import { EVENTS_PER_TURN, secondContainers, violationsOf } from "./violations.ts";
import { engineProxy, monitor, webhookRelay } from "./wiring.ts";

const { CHAOS_SEED: seed = "1", CHAOS_FAULTS = "10", CHAOS_ENGINE_DIR: engineDir } = process.env;
const FAULTS = Number(CHAOS_FAULTS);
const ISSUES_AT_ONCE = FAULTS > 20 ? 5 : 3;
const CALM_MS = 180_000;

const WORK = `turn=$(cat /proc/sys/kernel/random/uuid)
for n in $(seq ${EVENTS_PER_TURN}); do
  curl -fsS -d '{"type":"metric","turn":"'$turn'","n":'$n'}' $WS_MONITOR_URL/api/event || exit
  sleep 0.1
done > /dev/null
echo $turn > issue-$ISSUE_NUMBER
grep -o 'ASK-[0-9]*' $BRIEFING_FILE >> asked-$ISSUE_NUMBER
echo WORK-$((1 + 1))-DONE`;

/** Slow enough that a restart often falls into a call. */
function script({ messages }) {
  const done = JSON.stringify(messages.at(-1)).includes("WORK-2-DONE");
  return { ...(done ? { text: "Done." } : { shell: WORK }), hold: sleep(400) };
}

containerTest(
  `${FAULTS} faults lose no run, and repeat or leak nothing (seed ${seed})`,
  { timeout: 2 * CALM_MS + FAULTS * 10_000 },
  async ({ world }) => {
    const startedAt = Date.now();
    const tunnels = await engineProxy(join(world.dir, "engine.sock"));
    const { url, deliveries } = await webhookRelay(world);
    world.env = { DOCKER_HOST: `unix://${join(world.dir, "engine.sock")}` };
    world.github.webhook = { url, secret: "hook-secret" };
    world.model.script = script;
    await world.serve(
      {
        agent: "builtin",
        verify: "test -s issue-$ISSUE_NUMBER",
        attempts: 1000,
        budget_usd: 1000,
        pipelines: { careful: ["ralph", "approval"] },
        feedback: { quiet: "0", rounds: 1000 },
      },
      { github: { poll: "1s", webhook_secret: "hook-secret" }, daily_budget_usd: 100_000 },
    );

    const store = openStore(join(world.dir, ".issuedock"), (it) => it);
    const filters = { label: [`issuedock.instance=${store.meta.get("instance")}`] };
    const containers = async () =>
      (await new Docker().listContainers({ all: true, filters })).map((it) => ({
        name: it.Names[0]?.slice(1) ?? "",
        run: runNamedIn(it.Names[0] ?? "") ?? it.Labels["issuedock.run"],
        running: it.State === "running",
      }));
    const ofRuns = async () => (await containers()).filter(({ run }) => run !== "warm");

    const faults = new Faults({ world, store, tunnels, deliveries, containers, engineDir });
    const seen = monitor(world);

    const issues = [];
    const violations = new Set<string>();
    const { tend, asked } = maintainer(world, store, issues);
    const watch = setInterval(async () => {
      // An engine that is being restarted shows nothing.
      for (const it of secondContainers(await containers().catch(() => []))) violations.add(it);
    }, 250);
    onTestFinished(() => clearInterval(watch));

    const roll = dice(seed);
    while (faults.total < FAULTS || faults.missing.length > 0) {
      for (let open = tend().length; open < ISSUES_AT_ONCE; open++) {
        const label = issues.length % 3 === 1 ? "agent:careful" : "agent:spawn";
        issues.push(world.labelIssue(`Chaos ${issues.length + 1}`, { label }).issue);
      }
      await sleep(roll(1600));
      if (faults.total < FAULTS || faults.missing.length > 0) {
        await faults.strike(roll, faults.total >= FAULTS);
      }
    }
    faults.disarm();

    const isCalm = async () =>
      tend().length === 0 &&
      store.notices.unsent().length === 0 &&
      seen.at(-1)?.seq === store.events.lastSeq() &&
      (await ofRuns()).length === 0;
    for (const until = Date.now() + CALM_MS; Date.now() < until && !(await isCalm()); ) {
      await sleep(250);
    }

    // Compared at once, because the warm pool goes on adding events.
    const stored = [...store.events.pages({})].flat().filter(({ seq }) => seq <= seen.at(-1).seq);
    if (JSON.stringify(seen) !== JSON.stringify(stored))
      violations.add("the monitor saw another log");

    for (const it of [
      ...issues.flatMap((issue) =>
        violationsOf(issue, store, faults.kills, asked.get(issue) ?? []),
      ),
      ...(await ofRuns()).map(({ name }) => `${name} was leaked`),
    ]) {
      violations.add(it);
    }

    const retries = store.runs.list({ limit: 10_000 }).reduce((sum, it) => sum + it.attempt - 1, 0);
    const approvals = store.inbox.list({
      kind: "approval",
      status: "answered",
      limit: 10_000,
    }).length;
    console.log(
      [
        ...[...faults.landed].sort().map(([name, count]) => `${String(count).padStart(5)} ${name}`),
        `Seed ${seed}: ${faults.total} faults, ${issues.length} issues, ${retries} retries, ` +
          `${[...asked.values()].flat().length} reviews and messages (${issues.filter(tooLate).length} too late), ${approvals} approvals, ${stored.length} events, ${violations.size} violations, in ` +
          formatDuration(Date.now() - startedAt),
      ].join("\n"),
    );
    expect([...violations]).toEqual([]);
  },
);
