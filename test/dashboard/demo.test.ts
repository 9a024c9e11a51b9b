import { createInterface } from "node:readline";
import { execa } from "execa";
import { expect, onTestFinished } from "vitest";
import { packageFile } from "../../src/config/package-files.ts";
import { servePages } from "../../src/demo/github/page.ts";
import { browserTest as test, textOf } from "../support/browser.ts";
import { cleanEnv } from "../support/cli.ts";

test("the demo takes an issue from label to merge, and --keep opens onto a fleet at work", async ({
  page,
}) => {
  const args = [packageFile("dist/cli/main.js"), "demo", "--keep"];
  const demo = execa(process.execPath, args, { env: cleanEnv, extendEnv: false, reject: false });
  onTestFinished(async () => {
    demo.kill("SIGINT");
    await demo;
  });

  let story = "";
  let link: string | undefined;
  for await (const line of createInterface({ input: demo.stdout })) {
    story += `${line}\n`;
    if (line.includes("/signin?")) link = line;
    if (link) break;
  }
  if (!link) throw new Error((await demo).stderr);
  expect(story).toMatch(/SCRIPTED.*Closes #1.*\+ .*Math\.round.*the sandbox is gone/s);
  expect(story).toMatch(/1 confirmed finding.*Confirmed\..*regression.*```suggestion\n.*\?\? 1/s);

  await page.goto(link);
  await expect.poll(textOf(page, "tbody")).toMatch(/Running.*Queued.*was merged/s);
  await page.getByRole("link", { name: "Cap the page size" }).click();
  await expect.poll(textOf(page, ".said")).toContain("Reading the conventions first.");
  await page.getByRole("radio", { name: "Log" }).click();
  await page.getByLabel("Search events").fill("conventions");
  await expect.poll(textOf(page, "[role=listbox]")).toContain("Reading the conventions first.");

  await page.goto("about:blank");
  demo.kill("SIGINT");
  expect((await demo).exitCode).toBe(0);
});

test("on the stand-in's site a visitor labels, reads and merges", async ({ world, page }) => {
  servePages(world.github, "http://127.0.0.1/");
  const markup = "<em>loud</em> [a link](javascript:alert(1))";
  const issue = world.repo.openIssue(markup, markup);

  await page.goto(world.github.url);
  await page.getByRole("button", { name: "Label agent:spawn" }).click();
  await page.getByLabel("Comment").fill("/agent retry");
  expect(issue.labels).toEqual(["agent:spawn"]);

  issue.comment("**Ready** for review");
  await expect.poll(textOf(page, "article b")).toBe("Ready");
  expect(await textOf(page, "article")()).toContain("<em>loud</em> a link");
  expect(await page.locator("em, article a").count()).toBe(0);
  await page.getByRole("button", { name: "Comment" }).click();
  await expect.poll(() => issue.comments.at(-1).body).toBe("/agent retry");

  world.repo.git.commit("fix", { "new.txt": "A new line\n" });
  const pull = world.repo.openPull(
    { title: "Fix", body: "Closes #1", head: "fix", base: "main" },
    "a",
  );
  const url = world.github.shapes.pull(pull).html_url;
  const fromElsewhere = { method: "POST", headers: { origin: "http://127.0.0.1:1" } };
  expect((await fetch(`${url}/merge`, fromElsewhere)).status).toBe(403);

  await page.goto(url);
  await expect.poll(textOf(page)).toContain("+A new line");
  await page.getByRole("button", { name: "Merge" }).click();
  await expect.poll(textOf(page, ".tag")).toContain("merged");
  expect(issue.open).toBe(false);
});
