import Docker from "dockerode";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { type Figure, until } from "./figure.ts";
import { PACKAGES, withRegistry } from "./packages.ts";
import { type Rig, withRig } from "./rig.ts";
import { labelToRequest, settled } from "./start.ts";

/** The second run of a repository with many npm dependencies, beside its first. */
export function dependencies(): Promise<Figure[]> {
  const defaults = {
    warm: 0,
    egress: ["npm"],
    verify: "date +%s%3N && test -f node_modules/part-7/0.js",
  };

  return withRegistry(({ url, project }) =>
    withRig({ files: project(), defaults, env: { npm_config_registry: url } }, async (rig) => {
      rig.model.script = inOrder({ shell: "echo $ISSUE_NUMBER > changed-$ISSUE_NUMBER" });
      const cold = await rig.serve();
      const first = await measureRun(rig, 0);
      await until("the snapshot", () => hasSnapshot(rig));
      const fromSnapshot = await measureRun(rig, 0);
      await cold.stop();

      await rig.serve({ warm: 1 });
      await settled(rig, 1);
      const second = await measureRun(rig, 1);

      const figure = (what: string, value: number, baseline: number): Figure => ({
        name: `Later run, ${PACKAGES} dependencies: ${what}`,
        ...{ unit: "ms", value, baseline, target: { most: 0.2, ofRatio: true } },
      });
      return [
        figure("first model request", second.agent, first.agent),
        { ...figure("the same, warm: 0", fromSnapshot.agent, first.agent), target: undefined },
        {
          name: `Later run, ${PACKAGES} dependencies: the gate's start`,
          unit: "ms",
          value: second.gate,
        },
      ];
    }),
  );
}

async function measureRun(rig: Rig, warm: number): Promise<{ agent: number; gate: number }> {
  const { ms, issue } = await labelToRequest(rig);
  const run = await rig.reaches(issue, "review");

  const states = rig.project.store.events.read({ run: run.id, type: ["run.state"] });
  const verifyingAt = Date.parse(
    states.find(({ payload }) => payload.phase === "verifying")?.ts ?? "",
  );
  const verifyBeganAt = Number(
    run.pullRequest?.shows?.gate?.commands.find(({ name }) => name === "verify")?.output,
  );

  rig.repo.pulls().at(-1)?.merge();
  await settled(rig, warm);
  return { agent: ms, gate: verifyBeganAt - verifyingAt };
}

/** It is made, and the sandbox that it was made from is gone. */
async function hasSnapshot({ project, runtime }: Rig): Promise<boolean> {
  const filters = { label: [`issuedock.instance=${project.instance()}`] };
  return (
    (await new Docker().listImages({ filters })).length > 0 && (await runtime.list()).length === 0
  );
}
