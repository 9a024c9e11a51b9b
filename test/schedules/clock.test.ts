import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { decideDue } from "../../src/schedules/due.ts";
import { holds } from "../support/property.ts";
import { REPO, REPORT, SchedulerRig } from "../support/scheduler.ts";

const NEW_YORK = { ...REPORT, timezone: "America/New_York" };

describe("time zones", () => {
  test.for([
    ["Europe/Berlin", "+01:00", ["01-08T08:00", "01-11T08:00"]],
    ["Asia/Kathmandu", "+05:45", ["01-08T03:15", "01-11T03:15"]],
    ["America/St_Johns", "-03:30", ["01-08T12:30", "01-11T12:30"]],
    ["Pacific/Kiritimati", "+14:00", ["01-07T19:00", "01-10T19:00", "01-11T19:00"]],
  ])("weekdays at 9 in %s", async ([timezone, offset, times]) => {
    const rig = SchedulerRig.at("2027-01-07T13:00Z");
    const { next_times } = await rig.create({ ...REPORT, cron: "0 9 * * 1-5", timezone });
    expect(next_times).toEqual(["08", "11", "12"].map((it) => `2027-01-${it}T09:00:00${offset}`));

    await rig.runUntil("2027-01-11T23:00Z");
    expect(await rig.story()).toEqual(times.map((time) => `${time} ok`));
  });

  test("a date is read in the config's zone, unless it has an offset", async () => {
    const rig = SchedulerRig.at("2027-01-01T00:00Z", { scheduling: { timezone: "Asia/Tokyo" } });
    await rig.create({ ...REPORT, at: "2027-01-02 9:00" });
    await rig.create({ ...REPORT, name: "offset", at: "2027-01-02T09:00-02:00" });
    await rig.create({ ...REPORT, name: "delay", delay: "90m" });

    await rig.runUntil("2027-02-01T00:00Z");
    expect(await rig.story()).toEqual(["01-02T00:00 ok"]);
    expect(await rig.story("offset")).toEqual(["01-02T11:00 ok"]);
    expect(await rig.story("delay")).toEqual(["01-01T01:30 ok"]);
    expect(await rig.call("get_schedule", { name: "job" })).toMatchObject({ state: "finished" });
  });

  test("a sixth field is the second", async () => {
    const rig = SchedulerRig.at("2027-01-01T00:00Z");
    await rig.create({ ...REPORT, cron: "*/20 * * * * *" });
    await vi.advanceTimersByTimeAsync(61_000);

    const started = (await rig.history()).map(({ started_at }) => started_at.slice(14));
    expect(started).toEqual(["00:20.000Z", "00:40.000Z", "01:00.000Z"]);
  });
});

describe("when the clocks go forward", () => {
  test.for([
    [{ cron: "0 9 * * *" }, ["03-13T14:00", "03-14T13:00", "03-15T13:00"]],
    [{ cron: "30 2 * * *" }, ["03-13T07:30", "03-14T07:00", "03-15T06:30"]],
    [{ cron: "30 2,14 14 3 *" }, ["03-14T07:00", "03-14T18:30"]],
    [{ cron: "*/30 1-3 14 3 *" }, ["03-14T06:00", "03-14T06:30", "03-14T07:00", "03-14T07:30"]],
    [{ every: "1d" }, ["03-14T00:00", "03-15T00:00"]],
  ])("%j", async ([trigger, times]) => {
    const rig = SchedulerRig.at("2027-03-13T00:00Z");
    await rig.create({ ...NEW_YORK, ...trigger });
    await rig.runUntil("2027-03-15T23:00Z");
    expect(await rig.story()).toEqual(times.map((time) => `${time} ok`));
  });
});

describe("when the clocks go back", () => {
  test.for([
    [{ cron: "0 9 * * *" }, ["11-06T13:00", "11-07T14:00", "11-08T14:00"]],
    [{ cron: "30 1 * * *" }, ["11-06T05:30", "11-07T05:30", "11-08T06:30"]],
    [{ cron: "*/30 1 7 11 *" }, ["11-07T05:00", "11-07T05:30", "11-07T06:00", "11-07T06:30"]],
    [{ at: "2027-11-07 01:30" }, ["11-07T05:30"]],
  ])("%j", async ([trigger, times]) => {
    const rig = SchedulerRig.at("2027-11-06T00:00Z");
    await rig.create({ ...NEW_YORK, ...trigger });
    await rig.runUntil("2027-11-08T23:00Z");
    expect(await rig.story()).toEqual(times.map((time) => `${time} ok`));
  });

  test("a restart in the repeated hour does not fire it again", async () => {
    const rig = SchedulerRig.at("2027-11-07T05:00Z");
    await rig.create({ ...NEW_YORK, cron: "30 1 * * *" });
    await rig.downUntil("2027-11-07T06:10Z");
    await rig.runUntil("2027-11-07T12:00Z");
    expect(await rig.story()).toEqual(["11-07T05:30 ok"]);
  });
});

describe("after downtime", () => {
  test.for([
    ["2027-01-01T10:00:00Z", "ok"],
    ["2027-01-01T10:00:01Z", "missed"],
  ])("9 o'clock at %s is %s", async ([back, status]) => {
    const rig = SchedulerRig.at("2027-01-01T08:00Z");
    await rig.create({ ...REPORT, cron: "0 9 * * *" });
    await rig.create({ ...REPORT, name: "once", at: "2027-01-01 09:00" });
    await rig.downUntil(back);
    await rig.downUntil(back);
    await rig.runUntil("2027-01-02T10:00Z");

    expect(await rig.story()).toEqual([`01-01T09:00 ${status}`, "01-02T09:00 ok"]);
    expect(await rig.story("once")).toEqual([`01-01T09:00 ${status}`]);
  });

  test.for([{ cron: "*/10 * * * *" }, { every: "10m" }])("%j is caught up once", async (when) => {
    const rig = SchedulerRig.at("2027-01-01T08:00Z");
    await rig.create({ ...REPORT, ...when });
    await rig.downUntil("2027-01-01T11:05Z");
    await rig.runUntil("2027-01-01T11:15Z");

    expect(await rig.story()).toEqual(["01-01T08:10 missed", "01-01T11:00 ok", "01-01T11:10 ok"]);
    expect(await rig.history()).toMatchObject([
      { summary: "Missed 17 times, up to 2027-01-01T10:50:00+00:00." },
      { cause: "catch_up" },
      { cause: "timer" },
    ]);
  });

  test("a year of seconds is one entry", async () => {
    const rig = SchedulerRig.at("2027-01-01T00:00Z");
    await rig.create({ ...REPORT, cron: "* * * * * *" });
    await rig.downUntil("2028-01-01T00:00Z");
    expect(await rig.history()).toMatchObject([
      { summary: "Missed over 100 times, up to 2027-12-31T23:59:59+00:00." },
      { status: "ok" },
    ]);
  });

  test("a clock that is set back repeats nothing", async () => {
    const rig = SchedulerRig.at("2027-01-01T08:00Z");
    await rig.create({ ...REPORT, cron: "0 9 * * *" });
    await rig.runUntil("2027-01-01T09:30Z");
    await rig.downUntil("2027-01-01T08:30Z");
    await rig.runUntil("2027-01-01T10:00Z");
    expect(await rig.story()).toEqual(["01-01T09:00 ok"]);
  });

  test("whatever the gaps around a change of the clocks, no time fires twice or early", () => {
    const cron = fc.constantFrom("30 1 * * *", "30 2 * * *", "*/20 * * * *", "0 1-3 * * *");
    const change = fc.constantFrom(
      ["America/New_York", "2027-03-14T04:00Z"],
      ["America/New_York", "2027-11-07T03:00Z"],
      ["Australia/Lord_Howe", "2027-04-03T12:00Z"],
      ["Australia/Lord_Howe", "2027-10-02T13:00Z"],
    );
    const gaps = fc.array(fc.integer({ min: 0, max: 90 }), { minLength: 4, maxLength: 6 });

    holds(
      fc.property(cron, change, gaps, (cron, [timezone, start], minutes) => {
        const trigger = { cron, timezone };
        let now = Date.parse(start);
        let dueAt = decideDue(trigger, now, now).nextAt;

        for (const gap of minutes) {
          now += gap * 60_000;
          if (dueAt > now) continue;
          const { fire, missed, nextAt } = decideDue(trigger, dueAt, now);
          expect((missed ?? fire).dueAt).toBe(dueAt);
          expect(fire?.dueAt ?? dueAt).toSatisfy((at) => at >= dueAt && at <= now);
          expect(nextAt).toBeGreaterThan(now);
          dueAt = nextAt;
        }
      }),
    );
  });
});

describe("pausing", () => {
  test("each switch holds its own schedules, and nothing is made up for", async () => {
    const rig = SchedulerRig.at("2027-01-01T00:00Z");
    const hourly = { ...REPORT, cron: "0 * * * *" };
    await rig.create({ ...hourly, name: "shop", repo: REPO });
    await rig.create({ ...hourly, name: "api", repo: "acme/api" });
    await rig.create({ ...hourly, name: "own", paused: true });

    await rig.call("pause_all_schedules", { repo: REPO });
    await rig.runUntil("2027-01-01T01:10Z");
    await rig.call("pause_all_schedules");
    await rig.downUntil("2027-01-01T02:10Z");
    expect(await rig.call("resume_all_schedules")).toEqual({ all: false, repos: [REPO] });
    await rig.runUntil("2027-01-01T03:10Z");
    await rig.call("resume_all_schedules", { repo: REPO });
    await rig.runUntil("2027-01-01T04:10Z");
    await rig.call("resume_schedule", { name: "own" });
    await rig.runUntil("2027-01-01T05:10Z");

    const hours = async (name) => (await rig.story(name)).map((it) => it.slice(6));
    expect(await hours("api")).toEqual(["01:00 ok", "03:00 ok", "04:00 ok", "05:00 ok"]);
    expect(await hours("shop")).toEqual(["04:00 ok", "05:00 ok"]);
    expect(await hours("own")).toEqual(["05:00 ok"]);
  });
});

describe("a firing that takes long", () => {
  const ASK = { every: "1m", prompt: { text: "Well?", via: "client" } };
  const neverAnswers = () => ({ sample: vi.fn(() => new Promise(() => {})) });

  test("is not overlapped, and not repeated after a crash", async () => {
    const rig = SchedulerRig.at("2027-01-01T00:00Z");
    const client = neverAnswers();
    await rig.create(ASK, client);
    await rig.runUntil("2027-01-01T00:04:10Z");
    await expect(rig.call("run_schedule", { name: "job" })).rejects.toThrow("running already");

    await rig.downUntil("2027-01-01T00:04:30Z");
    expect((await rig.history())[1].summary).toContain("Skipped up to 2027-01-01T00:04:00");
    expect(await rig.story()).toEqual(["01-01T00:01 interrupted", "01-01T00:02 skipped"]);
    expect(client.sample).toHaveBeenCalledOnce();
  });

  test("is stopped when its schedule is deleted", async () => {
    const rig = SchedulerRig.at("2027-01-01T00:00Z");
    const client = neverAnswers();
    await rig.create(ASK, client);
    await rig.runUntil("2027-01-01T00:01:10Z");
    await rig.call("delete_schedule", { name: "job" });
    expect(client.sample.mock.calls[0][0].signal.aborted).toBe(true);
  });

  test("waits for its slot across a restart, but not for over an hour", async () => {
    const rig = SchedulerRig.at("2027-01-01T00:00Z");
    rig.slots.hold("test", "No slot is free.");
    await rig.create({ delay: "1m", command: "true" });
    await rig.runUntil("2027-01-01T00:02Z");

    await rig.downUntil("2027-01-01T00:30Z");
    expect(await rig.story()).toEqual(["01-01T00:01 queued"]);
    await rig.downUntil("2027-01-01T01:30Z");
    expect(await rig.story()).toEqual(["01-01T00:01 missed"]);
  });
});

test("the history keeps the newest firings, and can be cleared", async () => {
  const rig = SchedulerRig.at("2027-01-01T00:00Z", { scheduling: { keep_firings: 2 } });
  await rig.create({ ...REPORT, every: "1m" });
  await rig.runUntil("2027-01-01T00:05:30Z");

  expect(await rig.story()).toEqual(["01-01T00:04 ok", "01-01T00:05 ok"]);
  expect(await rig.call("clear_schedule_history", { name: "job" })).toEqual({ cleared: 2 });
  expect(await rig.story()).toEqual([]);
});

test("schedules that share a time all fire, however many batches they make", async () => {
  const schedules = Array.from({ length: 250 }, (_, n) => ({
    ...REPORT,
    name: `job-${n}`,
    cron: "0 9 * * *",
  }));
  const rig = SchedulerRig.at("2027-01-01T08:59:59Z", { schedules });
  await vi.advanceTimersByTimeAsync(3000);
  expect(new Set(rig.events("schedule.fired").map(({ schedule }) => schedule)).size).toBe(250);
});
