import type { Page } from "playwright-core";
import { expect } from "vitest";
import { Project } from "../../src/cli/project.ts";
import { NO_RUN } from "../../src/store/events.ts";
import { browserTest as test, textOf, visit } from "../support/browser.ts";
import { DAY, pastRun } from "../support/past-runs.ts";
import { FIX } from "../support/world.ts";

const MARKUP = "<img src=x onerror=alert(1)><em>loud</em>";
const SECRET = "hunter2-hunter2-hunter2";

const press = (page: Page, name: string) => page.getByRole("button", { name, exact: true }).click();
const choose = (page: Page, name: string | RegExp) => page.getByRole("radio", { name }).click();
const open = (page: Page, name: string) => page.getByRole("link", { name }).first().click();

async function showsAsText(page: Page, selector = "main") {
  await expect.poll(textOf(page, selector)).toContain(MARKUP);
  expect(await page.locator("main :is(img, em)").count()).toBe(0);
}

test("a run is watched, steered, cancelled and retried, and its text stays text", async ({
  world,
  page,
}) => {
  await world.cli(["secrets", "set", "DEPLOY_KEY"], SECRET);
  await world.serve({
    secrets: ["DEPLOY_KEY"],
    command: `if [ ! -f note.txt ]; then echo '${MARKUP}' > note.txt
        emit_status CODING '${MARKUP}'; sleep 600; fi
      if [ ! -f steered.txt ]; then grep -o 'Mind the cents' > steered.txt
        emit_status CODING steered; sleep 600; fi
      ${FIX}`,
    verify: `echo '${MARKUP}' "$DEPLOY_KEY"`,
  });
  await visit(page, world);
  await expect.poll(textOf(page)).toContain("No runs yet");

  const story = world.labelIssue(`Title ${MARKUP}`);
  await showsAsText(page, "td:nth-child(3)");
  await expect.poll(textOf(page, "tbody")).toMatch(/Running.*ralph.*Healthy/s);
  await expect.poll(textOf(page, ".figures")).toMatch(/1 of 3.*Host CPU\s+\d+%.*Memory.*Disk/s);

  await open(page, "Title");
  await showsAsText(page, "h1");
  await showsAsText(page, ".story");
  await page.getByLabel("Reply to the agent").fill("Mind the cents");
  await press(page, "Send");
  await expect.poll(textOf(page, ".story ol")).toMatch(/Mind the cents.*Coding steered/s);
  await choose(page, "Log");
  await showsAsText(page, "[role=listbox]");
  expect(await textOf(page, "[role=listbox]")()).toContain("CODING steered");

  await press(page, "Cancel");
  expect((await story.run()).state).toBe("running");
  await press(page, "Yes, cancel the run");
  await press(page, "Retry");
  await story.reaches("in_review");
  await expect
    .poll(textOf(page, ".graph"))
    .toMatch(/cancelled.*Attempt 2.*Ralph.*Gate.*Publish.*Review/s);

  await choose(page, "Briefing");
  await showsAsText(page, "pre");
  await choose(page, "Diff");
  await showsAsText(page, ".added");
  expect(await textOf(page, ".added")()).toMatch(/Math\.round.*Mind the cents/s);
  await choose(page, "Gate");
  await showsAsText(page, "pre");
  expect(await textOf(page)()).not.toContain(SECRET);

  await open(page, "Timeline");
  await showsAsText(page, ".lane");
  expect(await textOf(page, ".legend")()).toMatch(/In review.*Running/s);
  await choose(page, "By trigger");
  await expect.poll(textOf(page, ".legend")).toBe("Label");
});

test("100,000 events take a screenful of rows, and a restart loses none", async ({
  world,
  page,
}) => {
  const { store } = new Project(world.configFile);
  const run = pastRun(store);
  const log = (from: number, to: number) =>
    store.db.transaction(() => {
      for (let at = from; at <= to; at++)
        store.events.append(run, { type: "log", payload: { message: `line ${at};` } });
    });
  log(1, 100_000);

  const { url } = await world.serve();
  world.configure({}, { server: { listen: new URL(url).host, token: world.token } });
  await visit(page, world, `/runs/${run.id}?surface=contextual`);

  const rows = textOf(page, "[role=option]");
  await expect.poll(rows).toContain("line 100000;");
  expect(await page.getByRole("option").count()).toBeLessThan(100);

  const list = page.getByRole("listbox");
  await list.evaluate((it) => it.scrollTo(0, it.scrollHeight / 2));
  await expect.poll(rows).toContain("line 50001;");
  await list.press("Home");
  await list.press("ArrowDown");
  await expect.poll(textOf(page, ".detail")).toContain('"message": "line 2;"');
  await press(page, "↓ Latest");

  log(100_001, 100_005);
  await expect.poll(rows).toContain("line 100005;");
  await world.serving.stop("SIGKILL");
  await expect.poll(textOf(page, "aside")).toContain("Reconnecting");
  log(100_006, 100_500);
  await world.serve();

  await expect.poll(rows).toContain("line 100500;");
  expect(await textOf(page, ".stream > header")()).toContain("100,500 events");
  await page.getByLabel("Search events").fill("LINE 777;");
  await expect.poll(textOf(page, ".stream > header")).toMatch(/\b1 event$/);
});

test("signing in, filters, keys, themes, a phone, and a read-only token", async ({
  world,
  page,
}) => {
  const { store } = new Project(world.configFile);
  pastRun(store, { title: "Merged work", usd: 3, pr: "merged", endedAgo: DAY });
  const failed = pastRun(store, { title: `Broken ${"x".repeat(200)}`, state: "failed", usd: 1 });
  const server = { listen: "127.0.0.1:0", token: world.token, read_only_token: "only-to-look" };
  const { url } = await world.serve({}, { server });

  const response = await page.goto(`${url}/costs`);
  expect(response.headers()["content-security-policy"]).toContain("default-src 'none'");
  await page.getByLabel("Token").fill("wrong");
  await press(page, "Sign in");
  await expect.poll(textOf(page)).toContain("not this server's token");
  await page.getByLabel("Token").fill("only-to-look");
  await press(page, "Sign in");
  await expect
    .poll(textOf(page))
    .toMatch(/per merged PR\s+\$4\.00.*100%.*By day.*acme\/shop.*ralph.*sonnet/s);

  await page.keyboard.type("gf");
  await choose(page, /^Failed/);
  await expect.poll(textOf(page, "tbody")).not.toContain("Merged work");
  await page.goto(url);
  await expect.poll(() => page.url()).toBe(`${url}/?state=failed`);
  await expect.poll(textOf(page, "tbody")).toContain("Broken");

  await page.keyboard.press("j");
  await page.keyboard.press("Enter");
  expect(await page.getByRole("button", { name: "Retry" }).isDisabled()).toBe(true);
  expect(page.url()).toBe(`${url}/runs/${failed.id}`);
  await page.goBack();
  await expect.poll(textOf(page, "h1")).toBe("Fleet");

  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await page.emulateMedia({ colorScheme: "dark" });
  expect(await background()).not.toBe(light);
  await press(page, "Switch between light and dark");
  await page.reload();
  expect(await background()).toBe(light);

  await page.setViewportSize({ width: 360, height: 740 });
  const views = {
    "/": "tbody",
    "/timeline?since=7d": ".lane",
    "/costs": ".days",
    "/environments": ".environment",
    [`/runs/${failed.id}`]: ".story",
    [`/runs/${failed.id}?tab=events`]: ".events",
  };
  for (const [path, content] of Object.entries(views)) {
    await page.goto(url + path);
    await page.locator(content).first().waitFor();
    expect(await page.evaluate(() => document.documentElement.scrollWidth), path).toBe(360);
  }

  await page.goto(`${url}/runs/r_nothing`);
  await expect.poll(textOf(page, "[role=alert]")).toContain('There is no run "r_nothing"');
  await press(page, "Sign out");
  await page.getByLabel("Token").waitFor();
  expect((await page.request.get(`${url}/api/fleet`)).status()).toBe(401);
});

test("inbox items arrive by themselves, and are answered in place", async ({ world, page }) => {
  await world.serve();
  const { inbox } = new Project(world.configFile).store;
  await visit(page, world, "/inbox");
  await expect.poll(textOf(page)).toContain("Nothing needs you");

  const add = (kind: string, title: string, choices = []) =>
    inbox.add(NO_RUN, { key: title, kind, title, detail: MARKUP, choices }).id;
  const question = add("question", "Which way?");
  const approval = add("approval", "May I?", ["approve", "reject"]);
  const alert = add("cost_alert", "That was dear");
  await showsAsText(page);
  await expect.poll(textOf(page, "nav .count")).toBe("3");

  await page.getByLabel("Your answer").fill("To the left");
  await page.keyboard.press("Control+Enter");
  await page.getByLabel("Note", { exact: true }).fill("Too risky");
  await press(page, "Reject");
  await press(page, "Dismiss");
  await expect.poll(textOf(page)).toContain("Nothing needs you");

  expect([question, approval, alert].map((id) => inbox.get(id))).toMatchObject([
    { answer: "To the left" },
    { answer: "reject", note: "Too risky" },
    { status: "dismissed" },
  ]);
  await choose(page, "With history");
  await expect.poll(textOf(page)).toContain("reject (Too risky)");
});

test("a schedule is tried, made, run, edited, paused and deleted", async ({ world, page }) => {
  await world.serve();
  const stored = async () => (await world.api("/api/schedules/deps")).json();
  const fill = (name: string, text: string) => page.getByLabel(name, { exact: true }).fill(text);

  await visit(page, world, "/schedules");
  await press(page, "New schedule");
  await fill("Name", "deps");
  await page.locator("form").getByLabel("Repository").selectOption("acme/shop");
  await fill("Cron expression", "at nine");
  await fill("Issue title", MARKUP);
  await press(page, "Create");
  await expect.poll(textOf(page, "[role=alert]")).toContain("is not five fields");

  await fill("Cron expression", "0 9 1 1 *");
  await press(page, "Dry run");
  await expect.poll(textOf(page, "main [role=status]")).toMatch(/(-01-01 09:00:00.*){3}/);
  await showsAsText(page);
  expect((await stored()).error).toContain("no schedule");

  await press(page, "Create");
  await expect.poll(textOf(page, "h1")).toBe("deps");
  const issue = { title: "Update", labels: ["chore"] };
  const headers = { "content-type": "application/json" };
  await world.api("/api/schedules/deps", {
    method: "PATCH",
    headers,
    body: JSON.stringify({ issue }),
  });
  await page.reload();

  await press(page, "Edit");
  await choose(page, "Every");
  await fill("Interval", "30d");
  await fill("Budget in USD", "2");
  await press(page, "Save");
  await expect
    .poll(async () => (await stored()).definition)
    .toMatchObject({ every: "30d", issue: { ...issue, budget_usd: 2 } });

  // An archived repository takes no issue, which shows a failure and starts no container.
  world.repo.archived = true;
  await press(page, "Run now");
  await expect.poll(textOf(page, ".firings")).toContain("Failed");
  await press(page, "Clear history");
  await press(page, "Yes, clear it");
  await expect.poll(textOf(page)).toContain("No firings");

  await press(page, "Pause");
  await expect.poll(stored).toMatchObject({ paused_by: "schedule" });
  await press(page, "Resume");
  await open(page, "Schedules");
  await press(page, "Pause all");
  await expect.poll(stored).toMatchObject({ paused_by: "all" });
  await press(page, "Resume");
  await expect.poll(textOf(page, "tbody")).toMatch(/Failing.*Next in 29d/s);

  await open(page, "deps");
  await press(page, "Delete");
  await press(page, "Yes, delete it");
  await expect.poll(textOf(page)).toContain("No schedules yet");
});
