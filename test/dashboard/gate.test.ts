import { expect } from "vitest";
import { Project } from "../../src/cli/project.ts";
import { browserTest as test, textOf, visit } from "../support/browser.ts";
import { pastRun } from "../support/past-runs.ts";
import { aProof, reviewedRun } from "./samples.ts";

test("the Gate tab leads with the verdict, and environments show their sources", async ({
  world,
  page,
}) => {
  const { store } = new Project(world.configFile);
  const run = reviewedRun(store);
  const problem = { reason: "<em>Setup</em> was refused a host.", advice: "Add it to `egress`." };
  // `serve` would prove a repository that it watches anew.
  store.proofs.set(aProof({ repo: "acme/web" }));
  store.proofs.set(aProof({ repo: "acme/api", state: "needs_hosts", hosts: ["a.test"], problem }));
  for (const repo of ["acme/web", "acme/api", "acme/new"]) pastRun(store, { repo });
  await world.serve();

  await visit(page, world, `/runs/${run.id}?tab=gate`);
  await expect
    .poll(textOf(page, ".verdict"))
    .toMatch(/^Verified against base.*4f2a9c1.*fails before.*could not be loaded.*<19 & >=18/s);
  expect(await textOf(page, ".command summary")()).toMatch(/npm ci.*Reused.*41 of 42.*Excused/s);
  expect(await textOf(page)()).toContain("with no container");
  expect(await textOf(page)()).not.toContain("fresh container");
  expect(await page.getByRole("link", { name: "cart.js:12-14" }).getAttribute("href")).toMatch(
    /^http:\/\/hub.test\/acme\/shop\/blob\/4f2a9c10+\/src\/my%20cart.js#L12-L14$/,
  );

  await page.goto(`${world.serving.url}/environments`);
  const card = (repo: string) => textOf(page, `[aria-label="${repo}"]`);
  await expect.poll(card("acme/web")).toMatch(/Proved.*node 18\s+\.nvmrc.*ci\.yml:22.*20\.19\.2/s);
  expect(await card("acme/api")()).toMatch(/Needs hosts.*<em>Setup.*a\.test.*Add it to egress/s);
  expect(await card("acme/new")()).toMatch(/Not tried.*issuedock check acme\/new/s);
});
