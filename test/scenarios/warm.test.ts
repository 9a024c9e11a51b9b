import Docker from "dockerode";
import { expect } from "vitest";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { openStore } from "../../src/store/store.ts";
import { container, containerTest, FIX, HANG } from "../support/world.ts";

const spares = async (world) => (await world.allSandboxes()).filter((it) => /-warm-/.test(it));

async function warmed(world, count) {
  const { events, db } = openStore(`${world.dir}/.issuedock`, (it) => it);
  await expect.poll(() => events.read({ type: ["sandbox.warmed"] }).length).toBe(count);
  db.sqlite.close();
  return (await spares(world))[0];
}

containerTest(
  "a warm sandbox has no secret until a run claims it, and serves that run alone",
  async ({ world }) => {
    await world.cli(["secrets", "set", "DB"], "it's the database");
    world.model.script = inOrder({
      shell: `echo "\${#DB} $ISSUE_NUMBER $(git branch --show-current)" > seen`,
    });
    await world.serve({ agent: "claude-code", warm: 1, secrets: ["DB"] });
    const spare = await warmed(world, 1);
    const { Id } = await container(spare).inspect();
    const exec = await container(spare).exec({
      Cmd: [
        "sh",
        "-c",
        "until pgrep -x claude; do sleep 0.1; done; ! grep -rqs 'the data[b]ase' /proc/*/environ /run/issuedock /sandbox",
      ],
    });
    await exec.start({ Detach: true });
    await expect.poll(async () => (await exec.inspect()).ExitCode).toBe(0);

    const story = world.labelIssue();
    const pull = await story.pullRequest();
    expect((await container((await story.run()).sandbox).inspect()).Id).toBe(Id);
    expect(story.file("seen")).toBe("17 1 feat/issue-1");
    expect((await story.run()).cost_usd).toBeGreaterThan(0);

    const next = await warmed(world, 2);
    pull.merge();
    await expect.poll(() => world.allSandboxes()).toEqual([next]);
    await world.serving.stop();
    expect(await world.allSandboxes()).toEqual([]);
  },
);

containerTest(
  "a crash keeps the claimed sandbox and replaces the spare, and a moved base is fetched",
  async ({ world }) => {
    await world.serve({ warm: 1, command: `cat newer | xargs emit_log info; ${HANG}` });
    await warmed(world, 1);
    world.repo.git.commit("main", { newer: "from-the-new-base" });
    const story = world.labelIssue();
    const { sandbox } = await story.says();
    expect(await story.payloads("sandbox.claimed")).toEqual([{ name: sandbox }]);
    expect(await story.payloads("log")).toMatchObject([{ message: "from-the-new-base" }]);

    const before = await warmed(world, 2);
    await world.restart();
    const after = await warmed(world, 3);
    expect(after).not.toBe(before);
    // The new base is measured too, in a sandbox that then goes.
    await expect
      .poll(async () => (await world.allSandboxes()).sort())
      .toEqual([sandbox, after].sort());

    story.issue.comment("/agent stop");
    await expect.poll(() => world.allSandboxes()).toEqual([after]);
  },
);

containerTest(
  "the base's snapshot spares the setup, until a change touches the lock file",
  async ({ world }) => {
    const manifest = { name: "shop", dependencies: {} };
    world.repo.git.commit("main", {
      "package.json": JSON.stringify(manifest),
      "package-lock.json": JSON.stringify({ lockfileVersion: 3, packages: { "": manifest } }),
    });
    const command = `touch ~/by-the-agent; ${FIX}; [ $ISSUE_NUMBER = 1 ] || echo >> package-lock.json`;
    const verify = "test ! -e ~/by-the-agent";
    await world.serve({ warm: 1, command, verify, setup: "npm ci --offline", evidence: false });
    await warmed(world, 1);

    const same = world.labelIssue();
    expect((await same.pullRequest()).body).toContain("its snapshot was used");
    expect((await same.payloads("command")).map(({ cmd }) => cmd)).toEqual([verify]);
    expect((await world.labelIssue().pullRequest()).body).toMatch(/`npm ci --offline` passed in/);

    const filters = {
      label: [
        `issuedock.instance=${openStore(`${world.dir}/.issuedock`, (it) => it).meta.get("instance")}`,
      ],
    };
    expect(await new Docker().listImages({ filters })).toHaveLength(1);
  },
);
