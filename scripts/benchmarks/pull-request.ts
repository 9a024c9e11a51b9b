// From the label to the pull request, with an agent that takes no time and a suite that does.
import { execa } from "execa";
import type { Run } from "../../src/store/run.ts";
import { type Figure, medians, timeMs } from "./figure.ts";
import { PACKAGES, type Registry, withRegistry } from "./packages.ts";
import { type Rig, withRig } from "./rig.ts";
import { settled } from "./start.ts";

const MODULES = 40;
const ROUNDS = 3;
const VERIFY = "node --test test/part-*.js";

/** Issue N mends module N, and adds a test to its file. The branch "adds" has one more dependency. */
const AGENT = `n=$ISSUE_NUMBER
echo "exports.half = (it) => it / 2;" > lib/part-$n.js
echo 'test("is right", () => assert.equal(half(3), 1.5));' >> test/part-$n.js
if grep -q "Add a dependency" $BRIEFING_FILE; then git checkout origin/adds -- 'package*.json'; fi`;

/** Each test computes for a while, as most suites do, and does not sleep. */
const SOURCE = Object.fromEntries(
  Array.from({ length: MODULES }, (_, n) => [
    [`lib/part-${n}.js`, "exports.half = (it) => it >> 1;\n"],
    [
      `test/part-${n}.js`,
      `const { test } = require("node:test");
const assert = require("node:assert");
const { half } = require("../lib/part-${n}.js");
test("halves", () => { for (let n = 0; n < 4e7; n += 2) assert.ok(half(n) * 2 === n); });
`,
    ],
  ]).flat(),
);

export function pullRequest(): Promise<Figure[]> {
  const defaults = {
    ...{ agent: "command", command: AGENT, verify: VERIFY, egress: ["npm"], warm: 1 },
    // That search begins after the pull request is open.
    untested_lines_timeout: "0",
  };
  return withRegistry((registry) => {
    const files = { ...registry.project(), ...SOURCE };
    const options = { files, defaults, env: { npm_config_registry: registry.url } };
    return withRig(options, (rig) => measureRuns(rig, registry));
  });
}

async function measureRuns(rig: Rig, registry: Registry): Promise<Figure[]> {
  rig.repo.git.commit("adds", registry.project(PACKAGES + 1));

  // With no warm sandbox, nothing is done ahead of the first run.
  const cold = await rig.serve({ warm: 0 });
  const first = await labelToPull(rig, "Mend it");
  const firstSetupMs = setupMsOf(first.run, rig);
  await settled(rig, 0);
  await cold.stop();

  await rig.serve();
  const later = async (title: string): Promise<{ ms: number; run: Run }> => {
    await settled(rig, 1);
    return labelToPull(rig, title);
  };
  return inReadyContainer(rig, registry, async (time) => {
    await settled(rig, 1);
    const setupMs = await time("npm ci");
    const [laterMs = 0, verifyMs = 0] = await medians(
      ROUNDS,
      async () => (await later("Mend it")).ms,
      () => settled(rig, 1).then(() => time(VERIFY)),
    );
    const adding = await later("Add a dependency");
    const install = adding.run.pullRequest?.shows?.gate?.commands[0]?.durationMs ?? Number.NaN;

    const figure = (name: string, value: number, baseline: number, target?: Figure["target"]) => ({
      ...{ name, unit: "ms", value, baseline, target },
    });
    const half = { most: 0.5, ofRatio: true };
    return [
      figure("Label to pull request: a later run", laterMs, verifyMs, {
        most: verifyMs * 1.5 + 3000,
      }),
      figure("Label to pull request: the first run", first.ms, setupMs + verifyMs, {
        most: (setupMs + verifyMs) * 1.5 + 5000,
      }),
      figure("One more dependency: the gate's install", install, firstSetupMs, half),
      figure("One more dependency: all that it adds", adding.ms - laterMs, firstSetupMs, half),
    ];
  });
}

/** Merges it too, so that the next run has a new base. */
async function labelToPull(rig: Rig, title: string): Promise<{ ms: number; run: Run }> {
  const issue = rig.repo.openIssue(title);
  const labelledAt = performance.now();
  issue.label("agent:spawn");
  const run = await rig.reaches(issue.number, "review");
  const ms = performance.now() - labelledAt;

  const evidence = run.pullRequest?.shows?.gate?.evidence;
  if (evidence?.before?.failed.count !== 1 || evidence.oldTests?.outcome !== "hold") {
    throw new Error(`The pull request lacks its evidence: ${JSON.stringify(evidence)}`);
  }
  rig.repo.pulls().at(-1)?.merge();
  await rig.reaches(issue.number, "ended");
  return { ms, run };
}

/** From the start of a repository's first sandbox to the end of its install. */
function setupMsOf({ id }: Run, { project }: Rig): number {
  const events = project.store.events.read({ run: id, type: ["run.progress", "command"] });
  const began = events.find(({ payload }) =>
    String(payload.message).startsWith("Trying the setup"),
  );
  const ended = events.find(({ type }) => type === "command");
  return Date.parse(ended?.ts ?? "") - Date.parse(began?.ts ?? "");
}

/** Gives `use` a way to time commands in a plain container that has a clone of the repository. */
async function inReadyContainer<T>(
  { repo, runtime }: Rig,
  { url }: Registry,
  use: (time: (command: string) => Promise<number>) => Promise<T>,
): Promise<T> {
  const image = await runtime.ensureImage(undefined, () => {});
  const flags = ["--detach", "--rm", "--network=host", `--env=npm_config_registry=${url}`];
  const { stdout: id } = await execa("docker", ["run", ...flags, image, "sleep", "3600"]);
  try {
    await execa("git", ["--git-dir", repo.git.dir, "archive", "main"]).pipe("docker", [
      ...["exec", "--interactive", id, "tar", "-x"],
    ]);
    return await use((command) => timeMs(() => execa("docker", ["exec", id, "sh", "-c", command])));
  } finally {
    await execa("docker", ["rm", "--force", id]);
  }
}
