import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { ConfigFile } from "../../src/config/load.ts";
import { issuedock } from "../support/cli.ts";
import { folderWith } from "../support/folder.ts";
import { REPO, REPORT, SchedulerRig } from "../support/scheduler.ts";

const NOW = "2027-01-01T00:00Z";
const ALLOWED = {
  scheduling: { allowed_urls: ["https://shop.test"], mcp_servers: { db: { command: "db" } } },
};
const HOURLY = { ...REPORT, every: "1h" };

test.for([
  [{ ...REPORT, cron: "61 * * * *" }, "Invalid value for minute: 61"],
  [{ ...REPORT, cron: "0 9 * *" }, "is not five fields, or six"],
  [{ ...REPORT, cron: "0 0 9 * * * 2030" }, "is not five fields, or six"],
  [{ ...REPORT, cron: "2030-01-01T09:00:00" }, "is not five fields, or six"],
  [{ ...REPORT, cron: "0 0 30 2 *" }, "never comes round"],
  [{ ...HOURLY, timezone: "Europe/Berlim" }, /Did you mean .*Europe\/Berlin/],
  [{ ...REPORT, at: "2026-12-31 23:59" }, "is in the past: it is 2027-01-01T00:00:00+00:00"],
  [{ ...REPORT, at: "2027-02-30 09:00" }, "expected a real date and time"],
  [{ ...REPORT, at: "01/02/2027" }, "expected a real date and time"],
  [{ ...REPORT, every: 30 }, "expected a duration such as 90s"],
  [{ ...REPORT, every: "0" }, "must be from 1s"],
  [{ ...HOURLY, cron: "@daily" }, "needs one trigger (cron, every, at, delay), not cron and every"],
  [{ every: "1h" }, "needs one action"],
  [{ ...HOURLY, timezon: "UTC" }, /Did you mean .*timezone/],
  [{ every: "1h", issue: "Update" }, "say where the issue goes"],
  [{ every: "1h", issue: "Update", repo: "acme/other" }, "acme/other is not watched"],
  [{ every: "1h", issue: "Update {DAET}", repo: REPO }, "unknown placeholder {DAET}"],
  [{ every: "1h", http: "https://other.test/" }, "scheduling.allowed_urls"],
  [{ every: "1h", http: "https://me:pw@shop.test/" }, "put the login in a header"],
  [{ every: "1h", prompt: { text: "Hi", mcp_servers: ["docs"] } }, 'has no "docs"'],
  [{ every: "1h", prompt: { text: "Hi", agent: "acp" } }, 'needs "command"'],
  [{ every: "1h", prompt: { text: "Hi", via: "client" } }, "Only an MCP client"],
])("%j is refused", async ([fields, message]) => {
  const rig = SchedulerRig.at(NOW, ALLOWED);
  await expect(rig.create(fields)).rejects.toThrow(message);
  expect((await rig.call("list_schedules")).schedules).toEqual([]);
});

test("an update keeps the other fields, and the times of the same trigger", async () => {
  const rig = SchedulerRig.at(NOW);
  const { next_times } = await rig.create({ ...HOURLY, description: "Old", timeout: "5m" });
  await expect(rig.create(HOURLY)).rejects.toThrow("already");
  await rig.runUntil("2027-01-01T00:30Z");

  const update = (fields) => rig.call("update_schedule", { name: "job", ...fields });
  expect(await update({ command: "ls", description: null })).toMatchObject({ next_times });
  await expect(update({ every: null })).rejects.toThrow("needs one trigger");

  const changed = await update({ cron: "@daily" });
  expect(changed.next_times[0]).toBe("2027-01-02T00:00:00+00:00");
  expect(changed.definition).toEqual({
    name: "job",
    cron: "@daily",
    command: "ls",
    timeout: "5m",
    timezone: "UTC",
  });
});

test("lists come in pages, and by repository", async () => {
  const rig = SchedulerRig.at(NOW);
  for (const name of ["c", "a", "b"]) await rig.create({ ...HOURLY, name, repo: REPO });
  await rig.create({ ...HOURLY, name: "aa" });

  const first = await rig.call("list_schedules", { repo: REPO, limit: 2 });
  expect(first).toMatchObject({ schedules: [{ name: "a" }, { name: "b" }], next: "b" });
  expect(await rig.call("list_schedules", { repo: REPO, cursor: first.next })).toMatchObject({
    schedules: [{ name: "c" }],
    next: null,
  });
});

test("a dry run shows the issue and writes nothing", async () => {
  const rig = SchedulerRig.at(NOW);
  const writes = () => rig.store.db.get("SELECT total_changes() AS n").n;
  const before = writes();

  const issue = { title: "Update ({DATE})", role: "scholar" };
  const fields = { name: "job", repo: REPO, cron: "@daily", timezone: "America/Lima", issue };
  expect(await rig.call("dry_run_schedule", fields)).toMatchObject({
    next_times: ["01", "02", "03"].map((day) => `2027-01-${day}T00:00:00-05:00`),
    summary: "It would open this issue in acme/shop, labelled agent:scholar.",
    output: expect.stringContaining("Update (2026-12-31)"),
  });
  expect(writes()).toBe(before);
});

test("the config's schedules follow a reload, and keep their pause and their times", async () => {
  const job = { ...HOURLY, name: "job" };
  const once = { ...REPORT, name: "once", at: "2027-01-01 00:10" };
  const rig = SchedulerRig.at(NOW, { schedules: [job, once] });
  await rig.create({ ...HOURLY, name: "by-hand" });
  await expect(rig.call("delete_schedule", { name: "job" })).rejects.toThrow("in the config file");

  await rig.runUntil("2027-01-01T00:30Z");
  rig.configure({ schedules: [{ ...job, description: "New" }, once] });
  await rig.downUntil("2027-01-01T00:40Z");
  await rig.runUntil("2027-01-01T01:10Z");
  expect(await rig.story()).toEqual(["01-01T01:00 ok"]);
  expect(await rig.story("once")).toEqual(["01-01T00:10 ok"]);
  expect(rig.errors).toEqual([]);

  await rig.call("pause_schedule", { name: "job" });
  const late = { ...once, name: "late" };
  rig.configure({ schedules: [{ ...job, every: "2h" }, late] });
  await vi.advanceTimersByTimeAsync(1000);
  expect(rig.errors).toEqual([expect.stringMatching(/late cannot work.*is in the past/)]);
  expect((await rig.call("list_schedules")).schedules).toMatchObject([
    { name: "by-hand" },
    { name: "job", state: "paused", when: "Every 2h" },
    { name: "late", state: "finished", last_firing: { status: "missed" } },
  ]);
});

test("a mistake in the config is named with its line", () => {
  const text = `schedules:
  - name: a
    cron: 0 25 * * *
    command: echo \${HOME}
  - name: b
    every: 1h
    http: { url: "https://shop.test", expect: { stauts: 200 } }`;
  const file = new ConfigFile(join(folderWith({ "c.yaml": text }), "c.yaml"), {});
  expect(() => file.load(() => undefined)).toThrow(
    /c.yaml:3: schedules\[0\].cron: .*hour: 25.*\n.*c.yaml:7: unknown key "stauts"/,
  );
});

test("a prompt asks the MCP client that made it, until a restart parts them", async () => {
  const rig = SchedulerRig.at(NOW);
  const client = { sample: vi.fn(async () => ({ text: "All quiet.", model: "theirs" })) };
  await rig.create(
    { every: "1h", timeout: "9s", prompt: { text: "News?", via: "client" } },
    client,
  );

  expect(await rig.fire()).toMatchObject({ status: "ok", output: "All quiet.", cost_usd: 0 });
  expect(client.sample.mock.calls).toMatchObject([[{ prompt: "News?", timeoutMs: 9000 }]]);

  await rig.downUntil("2027-01-01T00:10Z");
  expect((await rig.fire()).summary).toContain("no longer connected");
  await rig.call("update_schedule", { name: "job" }, client);
  expect(await rig.fire()).toMatchObject({ status: "ok" });
});

test("the command line works with no server, and a flag changes only its own field", async () => {
  const dir = folderWith({
    "issuedock.yaml": JSON.stringify({ repos: [REPO], ...ALLOWED }),
    "check.yaml": "every: 5m\nhttp: { url: 'https://shop.test/up', max_redirects: 0 }",
  });
  const schedule = (...args) => issuedock(dir, ["schedule", ...args]);

  const made = await schedule("create", "up", "--file", "check.yaml", "--repo", REPO);
  expect(made.stdout.match(/\d{4}-\d\d-\d\dT/g)).toHaveLength(3);

  const changed = await schedule("update", "up", "--issue", "Down", "--status", "204", "--json");
  expect(JSON.parse(changed.stdout).definition.http).toEqual({
    url: "https://shop.test/up",
    max_redirects: 0,
    expect: { status: [204] },
    issue: { title: "Down" },
  });
  expect(await schedule("update", "up", "--latency", "fast")).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining("http.expect.latency: expected a duration"),
  });
});
