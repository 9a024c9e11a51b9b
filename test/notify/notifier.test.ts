import { createHmac } from "node:crypto";
import { join } from "node:path";
import { pino } from "pino";
import { describe, expect, onTestFinished, test } from "vitest";
import { stringify } from "yaml";
import { Project } from "../../src/cli/project.ts";
import { Notifier } from "../../src/notify/notifier.ts";
import { queueSlackText } from "../../src/notify/slack-text.ts";
import { Deliveries } from "../../src/store/deliveries.ts";
import { folderWith } from "../support/folder.ts";
import { newRun } from "../support/history.ts";
import { receiver, slackReceiver } from "../support/receiver.ts";
import { place } from "../support/run.ts";

function projectWith(notify) {
  const dir = folderWith({ "issuedock.yaml": stringify({ notify }) });
  return new Project(join(dir, "issuedock.yaml"));
}

/** Gives the way to stop it. */
function startNotifier(project) {
  const stopping = new AbortController();
  onTestFinished(() => stopping.abort());
  new Notifier({ ...project, log: pino({ level: "silent" }), signal: stopping.signal }).start();
  return () => stopping.abort();
}

const bot = ({ url }, more = {}) => ({
  token: "bot-token",
  channel: "#dock",
  api_url: url,
  ...more,
});
const fail = (store, { id }, reason = "It broke.") =>
  place(store, id, "ended", { ending: { state: "failed", reason } });
const problems = (store) => store.events.read({ type: ["notify.failed"] }).map((it) => it.payload);
const delivered = (store) => expect.poll(() => new Deliveries(store.db).count()).toBe(0);

describe("Slack", () => {
  test("each run has one thread, across a restart, and its text stays text", async () => {
    const slack = await slackReceiver();
    const project = projectWith({ slack: bot(slack) });
    const { store } = project;
    newRun(store, { title: "From before Slack was set up" });

    const stop = startNotifier(project);
    const first = newRun(store, { title: "<!channel> <http://a.test|here> & bot-token" });
    const second = newRun(store);
    await expect.poll(() => slack.requests.length).toBe(2);
    await delivered(store);
    stop();

    for (const phase of ["planning", "working"]) place(store, first.id, phase);
    store.inbox.add(second, { key: "q", kind: "question", title: "Which <@U1>?" });
    fail(store, first);
    startNotifier(project);

    await expect.poll(slack.bodies).toMatchObject([
      {
        channel: "#dock",
        text: "acme/shop#2: &lt;!channel&gt; &lt;http://a.test|here&gt; &amp; ***\nQueued.",
        mrkdwn: false,
        unfurl_links: false,
      },
      { text: "acme/shop#3: A bug\nQueued." },
      { thread_ts: "1.000", text: "Working as ralph.", reply_broadcast: false },
      {
        thread_ts: "2.000",
        text: expect.stringContaining("Question: Which &lt;@U1&gt;?\nTo answer"),
      },
      { thread_ts: "1.000", text: "Failed. It broke.", reply_broadcast: true },
    ]);
    expect(slack.requests[0]).toMatchObject({
      path: "/chat.postMessage",
      headers: { authorization: "Bearer bot-token" },
    });
  });

  test("ok: false is an error, and a rate limit is waited out", async () => {
    const answers = [
      { body: { ok: false, error: "not_in_channel" } },
      { status: 429, headers: { "retry-after": "2" } },
      { body: { ok: false, error: "msg_too_long" } },
      { body: { ok: false, error: "channel_not_found" } },
      { body: { ok: true, ts: "1.000" } },
    ];
    const slack = await receiver(() => answers.shift());
    const project = projectWith({ slack: bot(slack) });
    for (const message of [{ text: "a" }, { text: "b", channel: "#typo" }, { text: "c" }]) {
      queueSlackText(project.store, project.config(), message);
    }
    startNotifier(project);
    await delivered(project.store);

    expect(slack.bodies().map(({ text }) => text)).toEqual(["a", "a", "a", "b", "c"]);
    expect(slack.requests[2].at - slack.requests[1].at).toBeGreaterThanOrEqual(2000);
    expect(problems(project.store)).toMatchObject([
      { dropped: false, message: expect.stringContaining('"not_in_channel". Invite the app') },
      { dropped: true, message: expect.stringContaining("msg_too_long") },
      { dropped: true, message: expect.stringContaining("channel_not_found") },
    ]);
  });

  test("an incoming webhook gets only the chosen events, each with its run's name", async () => {
    const slack = await receiver(() => ({ body: "ok" }));
    const project = projectWith({
      slack: { webhook_url: slack.url, events: ["run.state:failed"] },
    });
    startNotifier(project);
    fail(project.store, newRun(project.store));

    await expect
      .poll(slack.bodies)
      .toMatchObject([{ text: "acme/shop#1: A bug\nFailed. It broke." }]);
  });
});

describe("outgoing webhooks", () => {
  test("are signed, retried in order under one id, and held up by no other target", async () => {
    const stuck = await receiver(() => new Promise(() => {}));
    const hook = await receiver(() => ({ status: hook.requests.length === 1 ? 503 : 204 }));
    const key = Buffer.from("a key of some length");
    const secret = `whsec_${key.toString("base64")}`;
    const project = projectWith({
      webhooks: [stuck, hook].map(({ url }) => ({
        url: `${url}/key-in-path`,
        secret,
        events: ["*"],
      })),
    });
    startNotifier(project);
    fail(project.store, newRun(project.store));

    await expect.poll(() => hook.requests.length).toBe(3);
    const [queued, failed] = project.store.events.read({ type: ["run.state"] });
    const ids = hook.requests.map(({ headers }) => headers["webhook-id"]);
    expect(hook.bodies()).toEqual([queued, queued, failed]);
    expect([ids[0] === ids[1], ids[1] === ids[2]]).toEqual([true, false]);

    for (const { headers, bytes } of hook.requests) {
      const signed = `${headers["webhook-id"]}.${headers["webhook-timestamp"]}.${bytes}`;
      const signature = createHmac("sha256", key).update(signed).digest("base64");
      expect(headers["webhook-signature"]).toBe(`v1,${signature}`);
    }
    expect(JSON.stringify(problems(project.store))).toMatch(/answered 503/);
    expect(JSON.stringify(problems(project.store))).not.toContain("key-in-path");
  });

  test("follow no redirect, and are given up after a day", async () => {
    const hook = await receiver(() => ({ status: 307, headers: { location: "/elsewhere" } }));
    const project = projectWith({ webhooks: [{ url: `${hook.url}/in/`, secret: "a-secret" }] });
    startNotifier(project);
    newRun(project.store);

    await expect.poll(() => problems(project.store)).toHaveLength(1);
    project.store.db.run("UPDATE deliveries SET created_at = created_at - 25 * 3600000");
    await delivered(project.store);
    expect(problems(project.store).at(-1).dropped).toBe(true);
    expect(new Set(hook.requests.map(({ path }) => path))).toEqual(new Set(["/in/"]));
  });
});

test.each([
  [{ slack: { token: "bot-token" } }, "either token and channel, or webhook_url"],
  [{ webhooks: [{ url: "http://a.test" }] }, "secret"],
  [{ webhooks: [{ url: "a.test", secret: "s" }] }, "expected an http://"],
  [
    { slack: bot({ url: "http://a.test" }, { events: ["run.state:faild"] }) },
    '"run.state:failed"?',
  ],
])("a wrong setting is named: %j", (notify, message) => {
  expect(() => projectWith(notify).config()).toThrow(message);
});
