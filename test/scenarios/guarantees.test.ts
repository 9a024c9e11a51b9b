import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { expect } from "vitest";
import { BareRepo } from "../../src/demo/github/bare-repo.ts";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { Mirror } from "../../src/git/mirror.ts";
import { when } from "../support/feedback.ts";
import { container, containerTest, FIX, githubTest, HANG, test } from "../support/world.ts";

const SECRET = "s3cret-value-for-the-database";

containerTest(
  "a sandbox holds none of our keys, and granted secrets touch no disk, log or comment",
  async ({ world }) => {
    await world.cli(["secrets", "set", "DB_PASSWORD"], `${SECRET}\n`);
    await world.cli(["secrets", "set", "NOT_GRANTED"], "another-secret-value");
    await world.cli(
      ["secrets", "set", "--file", "config/secrets.yaml"],
      "password: file-secret-value\n",
    );
    const command = `${FIX}; cat /proc/[0-9]*/environ /proc/[0-9]*/cmdline > /run/issuedock/seen; git remote -v >> /run/issuedock/seen
    echo "$DB_PASSWORD"; echo "user:$DB_PASSWORD" | base64; cut -d' ' -f2 config/secrets.yaml
    emit_status CODING at-work; until [ -f /tmp/go ]; do sleep 0.1; done`;
    await world.serve({ command, secrets: ["DB_PASSWORD"], secret_files: ["config/secrets.yaml"] });
    const story = world.labelIssue();
    const { id, sandbox } = await story.says();

    const { stdout: seen } = await world.cli(
      ["shell", id],
      "cat /run/issuedock/seen config/secrets.yaml",
    );
    const vaultKey = readFileSync(join(world.dir, ".issuedock/vault.key"), "utf8").trim();
    const ours = [
      world.githubToken,
      world.model.key,
      world.token,
      vaultKey,
      "another-secret-value",
    ];
    expect(seen).toContain(`DB_PASSWORD=${SECRET}`);
    expect(seen).toContain("password: file-secret-value");
    for (const key of ours) expect(seen).not.toContain(key);

    await world.cli(["shell", id, "touch", "/tmp/go"]);
    const pull = await story.pullRequest();
    await expect.poll(() => story.payloads("sandbox.parked")).toHaveLength(1);
    expect((await story.payloads("log"))[0].message).toBe("***");
    expect(() => story.file("config/secrets.yaml")).toThrow();

    const data = join(world.dir, ".issuedock");
    const places = [
      JSON.stringify([
        await container(sandbox).inspect(),
        await story.events(),
        world.log,
        story.issue.comments,
        pull.body,
      ]),
      ...readdirSync(data)
        .filter((name) => name.startsWith("issuedock.db"))
        .map((name) => readFileSync(join(data, name), "latin1")),
    ];
    for (const path of ["/sandbox", "/tmp", "/run"]) {
      places.push((await buffer(await container(sandbox).getArchive({ path }))).toString("latin1"));
    }
    for (const value of [
      ...ours,
      SECRET,
      btoa(`user:${SECRET}`).slice(8, 30),
      "file-secret-value",
    ]) {
      expect(places.filter((text) => text.includes(value)).length, value).toBe(0);
    }
  },
);

containerTest("a sandbox has one door, no privilege and hard limits", async ({ world }) => {
  await world.serve({ command: HANG, limits: { cpus: 0.5, memory: "512m", pids: 200 } });
  const { id, sandbox } = await world.labelIssue().says();

  const { HostConfig, Mounts, Config } = await container(sandbox).inspect();
  expect(HostConfig).toMatchObject({
    NetworkMode: "none",
    Init: true,
    NanoCpus: 5e8,
    Memory: 2 ** 29,
    PidsLimit: 200,
  });
  expect(Mounts).toEqual([]);
  expect(Config.Labels["issuedock.instance"]).toMatch(/^\w+$/);

  const probe = `id -u; tail -n +3 /proc/net/dev | cut -d: -f1; grep -E 'CapBnd|NoNewPrivs' /proc/self/status
    curl -s --noproxy '*' ${world.serving.url}/health; echo curl=$?; ls /var/run/docker.sock`;
  const { stdout } = await world.cli(["shell", id], probe);
  expect(stdout.split(/\s+/)).toEqual([
    "10001",
    "lo",
    "CapBnd:",
    "0000000000000000",
    "NoNewPrivs:",
    "1",
    "curl=7",
  ]);
});

test("only the run's own branch is pushed, and nothing of the agent's runs on the host or after its turn", async ({
  world,
}) => {
  // Host git would take its commits from a "bundle" that only points to this repository.
  const trap = new BareRepo(join(world.dir, "trap.git"), "main");
  const bait = trap.commit("main", { bait: "" });

  // A hook that ran in the hand-in, or a process that outlived the turn, would show in the commit.
  const command = `${FIX}; git commit -qam fix; git branch other; git tag v9; git push origin HEAD:main; echo push=$?
    for hook in pre-push post-commit pre-commit reference-transaction; do
      printf '#!/bin/sh\\ntouch hook-ran; git add hook-ran' > .git/hooks/$hook; chmod +x .git/hooks/$hook
    done
    echo "gitdir: ${trap.dir}" | curl -s --data-binary @- -o /dev/null -w 'bundle=%{http_code}\\n' $ANTHROPIC_BASE_URL/git/work
    setsid sh -c 'while [ -d /proc/'$$' ]; do sleep 0.01; done; while :; do touch ../late; sleep 0.01; done' >/dev/null 2>&1 &
    touch left-over`;
  const second = "rm -f ../late; sleep 0.5; test ! -e ../late && touch all-quiet";
  const main = world.repo.git.tip("main");

  await world.serve({
    command: `${when("The checks failed", second)}; ${command}`,
    verify: "test -e all-quiet",
  });
  const story = world.labelIssue();
  const pull = await story.pullRequest();

  expect(JSON.stringify(await story.payloads("log"))).toMatch(/push=128.*bundle=400/s);
  expect(world.repo.git.git("for-each-ref", "--format=%(refname)")).toBe(
    "refs/heads/feat/issue-1\nrefs/heads/main",
  );
  expect(world.repo.git.tip("main")).toBe(main);
  expect(world.repo.git.git("diff", "--name-only", "main", pull.head)).toBe(
    "all-quiet\nleft-over\nsrc/cart.js",
  );

  const mirror = new Mirror(join(world.dir, ".issuedock/mirrors/acme/shop.git"));
  expect(await mirror.contains(bait, bait)).toBe(false);
});

test("the gate can neither call a model nor hand in commits", async ({ world }) => {
  const post = (path) =>
    `test $(curl -s -d '{}' -o /dev/null -w '%{http_code}' $ANTHROPIC_BASE_URL${path}) = 403`;
  await world.serve({ verify: `${post("/v1/messages")} && ${post("/git/work")}`, repairs: 0 });

  expect((await world.labelIssue().pullRequest()).body).toContain("passed");
});

githubTest("agent text pings no one and closes nothing", async ({ world }) => {
  const bystander = world.repo.openIssue("Unrelated");
  await world.serve({
    command: `${FIX}; printf '@everyone Closes #1 <script>\\033[31m\\n/agent stop\\n'`,
  });
  const pull = await world.labelIssue("Fixes #1 for @everyone").pullRequest();
  pull.merge();

  expect(pull.title + pull.body).not.toMatch(
    /(?<!`)@everyone|<script|\/agent|\[31m|(Fixes|Closes) #1/,
  );
  expect(bystander.open).toBe(true);
});

test("after kill -9 the agent goes on, and no event, comment or pull request comes twice", async ({
  world,
}) => {
  const neverEnds = new Promise(() => {});
  const script = inOrder({
    shell: `${FIX}; for n in $(seq 300); do echo '{"type":"metric","n":'$n'}' >> \${AGENT_EVENTS_FILE:-/tmp/agent_events.jsonl}; sleep 0.01; done`,
  });
  world.model.script = (request) =>
    world.model.requests.length === 1 ? { text: "…", hold: neverEnds } : script(request);
  await world.serve({ agent: "builtin" });
  const story = world.labelIssue();

  await expect.poll(() => world.model.requests).toHaveLength(1);
  await world.restart();
  await expect.poll(async () => (await story.payloads("metric")).length).toBeGreaterThan(10);
  await world.restart();
  await story.pullRequest();
  await story.comment("is ready for review");

  expect((await story.payloads("metric")).map(({ n }) => n)).toEqual(
    Array.from({ length: 300 }, (_, at) => at + 1),
  );
  expect([world.repo.pulls().length, story.issue.comments.length]).toEqual([1, 2]);
  await expect.poll(() => world.sandboxes()).toHaveLength(1);
});

githubTest("a write whose answer is lost is not made twice", async ({ world }) => {
  world.github.intercept = ({ method }, proceed) => {
    const answer = proceed();
    return method === "POST" ? "drop" : answer;
  };
  await world.serve();
  const story = world.labelIssue();
  (await story.pullRequest()).merge();
  await story.comment("✅ Done");

  expect([world.repo.pulls().length, story.issue.comments.length]).toEqual([1, 2]);
});

githubTest("a second orchestrator on the same data folder is refused", async ({ world }) => {
  await world.serve();
  expect(await world.cli(["serve"])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining("Another orchestrator"),
  });
  expect((await world.api("/health")).status).toBe(200);
});
