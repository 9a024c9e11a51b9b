import { once } from "node:events";
import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { WebSocket } from "ws";
import { fixture } from "../support/folder.ts";
import { containerTest, githubTest, HANG, test } from "../support/world.ts";

containerTest(
  "events arrive by file, helper, POST and WebSocket, and a bad one loses nothing else",
  async ({ world }) => {
    world.repo.git.commit("main", {
      "events.jsonl": readFileSync(fixture("agent_events.jsonl")),
      "socket.mjs": `const socket = new WebSocket(process.env.WS_MONITOR_URL);
      socket.onopen = () => socket.send('{"issue":42,"status":"ACTING","detail":"by socket"}');
      socket.onmessage = ({ data }) => { console.log(data); socket.close(); };`,
    });
    const command = `cat events.jsonl >> /tmp/agent_events.jsonl
    emit_log warn 'a "quoted" $word'; emit_metric commits 2 lines_added 7; emit_error oops 4; emit_pr http://pr 2
    emit_file_edit new.txt create; emit_test_run 1 2; emit_event custom '{"a":1}'; emit_event run.state '{}'
    curl -s -d '{"status":"planning","detail":"by post"}' $WS_MONITOR_URL/api/status; echo
    curl -s -d 'nonsense' $WS_MONITOR_URL/api/event; echo
    node socket.mjs`;
    await world.serve({ command });
    const story = world.labelIssue();
    const run = await story.reaches("done");
    const events = await story.events();

    for (const [type, surface, payload] of [
      ["status", "operational", { status: "AWAKENING" }],
      ["status", "cognitive", { status: "CODING", detail: "flat, with epoch seconds" }],
      ["file_edit", "contextual", { path: "src/größe.ts" }],
      ["metric", "contextual", { tests_passed: 5 }],
      ["log", "contextual", { level: "warn", message: 'a "quoted" $word' }],
      ["metric", "contextual", { commits: 2, lines_added: 7 }],
      ["error", "operational", { message: "oops", code: 4 }],
      ["pr", "contextual", { url: "http://pr", commits: 2 }],
      ["file_edit", "contextual", { path: "new.txt", action: "create" }],
      ["test_run", "contextual", { passed: 1, total: 2 }],
      ["custom", "contextual", { a: 1 }],
      ["heartbeat", "operational", { status: "PLANNING", detail: "by post" }],
      ["heartbeat", "operational", { status: "ACTING", detail: "by socket" }],
    ]) {
      expect(events).toContainEqual(
        expect.objectContaining({ type, surface, payload: expect.objectContaining(payload) }),
      );
    }
    expect(events.filter(({ payload }) => payload.code === "bad_event")).toHaveLength(3);
    expect(events.filter(({ payload }) => payload.message === '{"ok":true}')).toHaveLength(2);
    expect(new Set(events.map(({ issue, trace_id }) => `${issue} ${trace_id}`))).toEqual(
      new Set([`1 ${run.trace_id}`]),
    );
    expect(run.pr_url).toBeNull();
  },
);

githubTest("/ws/events replays with no gap, filters, and needs the token", async ({ world }) => {
  const { url } = await world.serve({ command: HANG });
  const story = world.labelIssue();
  await story.says();

  const listen = (query) => {
    const seen = [];
    const socket = new WebSocket(`${url}/ws/events?${query}`, {
      headers: { authorization: `Bearer ${world.token}` },
    });
    socket.on("message", (data) => seen.push(JSON.parse(data)));
    return seen;
  };
  const [all, cognitive] = [
    listen("since=0"),
    listen("since=0&surface=cognitive&repo=acme/shop&issue=1"),
  ];
  story.issue.close();

  await expect.poll(() => all.map(({ type }) => type)).toContain("sandbox.removed");
  await expect.poll(() => all.filter(({ run }) => run)).toEqual(await story.events());
  expect(all.map(({ seq }) => seq)).toEqual(all.map((_, at) => at + 1));
  await expect.poll(() => cognitive.map(({ payload }) => payload.status)).toEqual(["CODING"]);

  const [refusal] = await once(new WebSocket(`${url}/ws/events`), "error");
  expect(refusal.message).toContain("401");
  expect((await fetch(`${url}/api/runs`)).status).toBe(401);
  expect((await world.api("/api/runs?state=asleep")).status).toBe(400);
  expect((await world.api("/api/runs/r_none")).status).toBe(404);
});

githubTest(
  "the command line follows, lists and shows runs, with or without a server",
  async ({ world }) => {
    await world.serve({ command: "printf '\\033]0;title\\007plain\\n'" });
    const monitor = world.cli(["monitor", "--json", "--type", "status", "--since", "0"]);
    let printed = "";
    monitor.stdout.on("data", (chunk) => {
      printed += chunk;
    });

    const first = await world.labelIssue().reaches("done");
    await world.restart();
    const second = await world.labelIssue().reaches("done");
    const statuses = () =>
      printed
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line).payload.status);
    await expect.poll(statuses).toEqual(["AWAKENING", "DONE", "AWAKENING", "DONE"]);
    monitor.kill("SIGINT");

    const page = JSON.parse((await world.cli(["runs", "--json", "--limit", "1"])).stdout);
    expect(page).toMatchObject({ runs: [{ id: second.id }], next: second.id });
    expect(await world.runs(`cursor=${page.next}`)).toMatchObject([{ id: first.id }]);
    expect(world.log.join("\n")).toContain(`"run":"${first.id}","trace_id":"${first.trace_id}"`);

    await world.serving.stop();
    expect((await world.cli(["runs"])).stdout).toMatch(
      new RegExp(`${first.id} +acme/shop#1 +done`),
    );
    expect(JSON.parse((await world.cli(["show", "Acme/Shop#1", "--json"])).stdout).id).toBe(
      first.id,
    );
    expect((await world.cli(["logs", first.id])).stdout).toMatch(/log +plain\n/);
    expect((await world.cli(["show", "r_none"])).exitCode).toBe(1);
  },
);

test("issuedock run works on one issue in the foreground, alone or beside a server", async ({
  world,
}) => {
  world.repo.openIssue("No label needed");
  world.labelIssue("Not this one");
  const alone = await world.cli(["run", "acme/shop#1"]);

  expect(alone).toMatchObject({ exitCode: 0, stderr: expect.stringContaining("/pull/3") });
  expect(world.repo.issues.map(({ comments }) => comments.length)).toEqual([2, 0, 0]);
  expect(await world.sandboxes()).toEqual([]);

  const { number } = world.repo.openIssue("This one fails");
  await world.serve({ command: "false" });
  expect((await world.cli(["run", `acme/shop#${number}`])).exitCode).toBe(1);
});
