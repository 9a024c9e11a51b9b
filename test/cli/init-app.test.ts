import { readFileSync, rmSync } from "node:fs";
import { expect } from "vitest";
import { browserTest } from "../support/browser.ts";
import { enterpriseWithApp } from "../support/github-app.ts";

browserTest.for(["a new config", "an existing config"])(
  "init --app makes the App with one click, and goes on to its installation, for %s",
  async (kind, { world, page }) => {
    const app = Object.assign(await enterpriseWithApp(world), { installation: undefined });
    const { api_url } = app.config;
    world.configure({ repairs: 7 }, { github: { api_url } });
    if (kind === "a new config") rmSync(world.configFile);

    const init = world.cli(["init", "--app", "--yes", "--repo", "acme/shop", "--api-url", api_url]);
    let printed = "";
    init.stdout.on("data", (chunk) => {
      printed += chunk;
    });
    await expect.poll(() => printed).toContain("state=");
    const [address] = /http:\S+state=\w+/.exec(printed);

    const forged = await fetch(`${new URL(address).origin}/created?code=theirs&state=guess`);
    expect(forged.status).toBe(404);

    await page.goto(address, { waitUntil: "commit" });
    await page.getByRole("button", { name: "Create GitHub App" }).click();
    await page.getByRole("button", { name: "Install" }).click();

    const { exitCode, stdout, stderr } = await init;
    expect({ exitCode, stderr }).toEqual({ exitCode: 0, stderr: "" });
    expect(stdout).not.toMatch(/PRIVATE KEY|no notification/);
    expect(app.manifest.default_permissions).not.toHaveProperty("workflows");
    expect(world.repo.labels).toContain("agent:spawn");

    const config = readFileSync(world.configFile, "utf8");
    expect(config).toMatch(/app:\s+id: 1\s+private_key: \$\{GITHUB_APP_KEY\}/);
    expect(config).not.toMatch(/PRIVATE KEY|GITHUB_TOKEN|standin_/);
    expect(config).toContain(kind === "a new config" ? "# sandboxes at work" : "repairs: 7");

    // The stand-in's tokens may do only what the manifest asked for.
    const { checks } = JSON.parse((await world.cli(["doctor", "--json"])).stdout);
    expect(checks.find(({ name }) => name === "github acme/shop")).toMatchObject({ status: "ok" });
  },
);
