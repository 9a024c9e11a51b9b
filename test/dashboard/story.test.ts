import { expect } from "vitest";
import { Project } from "../../src/cli/project.ts";
import { browserTest as test, textOf, visit } from "../support/browser.ts";
import { pastRun } from "../support/past-runs.ts";
import { toldRun } from "./samples.ts";

const TOLD =
  /reporter opened the issue.*I will read.*src\/cart.js, test.*npm test.*exit 1.*Math\.round.*maintainer wrote.*refused 9c03b5d.*repairs what.*not all of them pass.*fails before.*reviewer commented on src\/cart.js:12/s;

const saying = (detail: string) => ({ type: "status", payload: { status: "THINKING", detail } });

test("a run's page opens on its story, and logs --story prints the same", async ({
  world,
  page,
}) => {
  const run = toldRun(new Project(world.configFile).store);
  const { stdout } = await world.cli(["logs", run.id, "--story"]);
  expect(stdout).toMatch(TOLD);
  expect(stdout).toContain("asks for <19 & >=18");
  expect(stdout).toMatch(/13 more.*not ok 21/s);
  expect((await world.cli(["logs", run.id, "--full"])).stdout).toMatch(/(│ ok\n {2}){20}/);

  await world.serve();
  await page.setViewportSize({ width: 360, height: 740 });
  await visit(page, world, `/runs/${run.id}`);
  const story = textOf(page, ".story");
  await expect.poll(story).toMatch(TOLD);
  expect(await story()).not.toMatch(/not ok 21|template's hint/);
  expect(await textOf(page, ".said li strong")()).toBe("drops");

  await page.getByText("exit 1").click();
  await expect.poll(story).toContain("not ok 21");
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
});

test("an agent's Markdown makes no HTML, no image, and no link but to the web", async ({
  world,
  page,
}) => {
  const { store } = new Project(world.configFile);
  const run = pastRun(store);
  for (const text of [
    "<script>alert(1)</script>\n\nA <img src=x onerror=alert(1)> tag",
    "[one](javascript:alert(1)) [two](JaVaScRiPt&#58;alert(1)) [three](/api/runs) <data:text/html,x>",
    "![a chart](http://images.test/a.png) [the docs](https://docs.test/a) https://plain.test/b",
    "| A | B |\n| - | - |\n| 1 | `<b>` |\n\n- [x] done\n\n```html\n<b>&amp;</b>\n```",
    `${">".repeat(7000)} deep`,
    `${"|a".repeat(3000)}\n${"|-".repeat(3000)}\n${"a\n".repeat(3900)}`,
    `${"*a _b ".repeat(3000)}${"x".repeat(500)}`,
  ])
    store.events.append(run, saying(text));
  await world.serve();
  await visit(page, world, `/runs/${run.id}`);

  const said = textOf(page, ".said");
  await expect
    .poll(said)
    .toMatch(/<script>alert.*<img src=x.*one two three.*☑ done.*<b>&amp;.*deep/s);
  expect(await said()).toContain("Image: a chart (images.test) the docs (docs.test)");
  expect(await page.locator(".said :is(script, img, b, input)").count()).toBe(0);
  expect(await textOf(page, ".said td")()).toBe("1\n<b>");
  expect(await page.locator(".said a").evaluateAll((all) => all.map((it) => it.href))).toEqual([
    "http://images.test/a.png",
    "https://docs.test/a",
    "https://plain.test/b",
  ]);
});

test("a long story draws few entries, and follows only a reader who is at its end", async ({
  world,
  page,
}) => {
  const { store } = new Project(world.configFile);
  const run = pastRun(store);
  const say = (from: number, to: number) =>
    store.db.transaction(() => {
      for (let at = from; at <= to; at++) store.events.append(run, saying(`Step ${at}.`));
    });
  say(1, 20_000);
  await world.serve();
  await visit(page, world, `/runs/${run.id}`);

  const [story, rows] = [textOf(page, ".story"), page.locator(".story > ol > li")];
  const press = (name: string) => page.getByRole("button", { name }).click();
  const isInView = (text: string) =>
    page.getByText(text).evaluate((it) => it.getBoundingClientRect().bottom <= innerHeight);
  await expect.poll(story).toContain("Step 20000.");
  expect(await rows.count()).toBeLessThan(110);

  say(20_001, 20_500);
  await page.getByRole("button", { name: "Show later" }).waitFor();
  expect([await rows.count(), await page.evaluate(() => scrollY)]).toEqual([200, 0]);

  await press("Latest");
  say(20_501, 21_000);
  await expect.poll(() => isInView("Step 21000.")).toBe(true);
  expect(await rows.count()).toBe(200);

  await press("Show earlier");
  await expect.poll(story).toContain("Step 20701.");
  await press("Go to the start");
  await expect.poll(story).toMatch(/opened the issue.*Step 1\./s);
});
