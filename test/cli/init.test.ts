import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Ajv from "ajv";
import { execa } from "execa";
import { expect } from "vitest";
import { parse } from "yaml";
import { apiUrlOf, readPlace } from "../../src/cli/first-run/discover.ts";
import { issuedock } from "../support/cli.ts";
import { folderWith } from "../support/folder.ts";
import { test } from "../support/world.ts";

test("init finds the repository, creates the labels, and writes a config that works", async ({
  world,
}) => {
  const dir = folderWith();
  await execa("sh", ["-c", "git init -q && git remote add origin git@code.test:Acme/Shop.git"], {
    cwd: dir,
  });
  world.repo.labels.push("Agent:Spawn");
  const init = () =>
    issuedock(dir, ["init", "--api-url", world.github.url], {
      env: { GH_TOKEN: world.githubToken },
    });

  expect((await init()).stdout).toMatch(/Stored GITHUB_TOKEN.*secrets set ANTHROPIC_API_KEY/s);
  expect(world.repo.labels).toEqual([
    "Agent:Spawn",
    "agent:scholar",
    "agent:mu",
    "agent:team",
    "agent:review",
    "agent:setup",
  ]);
  expect(JSON.parse((await issuedock(dir, ["config", "check", "--json"])).stdout)).toMatchObject({
    github: { api_url: world.github.url, token: "***" },
    repos: [{ name: "acme/shop" }],
  });
  expect(await init()).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining("already exists"),
  });

  const read = (name) => readFileSync(join(dir, name), "utf8");
  const fits = new Ajv({ strict: false }).compile(JSON.parse(read("issuedock.schema.json")));
  expect(read("issuedock.yaml") + read("issuedock.schema.json")).not.toContain(world.githubToken);
  expect(
    [
      parse(read("issuedock.yaml")),
      parse(readFileSync(world.configFile, "utf8")),
      { defaults: { verfy: "" } },
    ].map((it) => fits(it)),
  ).toEqual([true, true, false]);
});

test.for(["ANTHROPIC_API_KEY", "CLAUDE_CODE_OAUTH_TOKEN"])(
  "init says that a subscription's token in %s cannot be used",
  async (name, { world }) => {
    const args = ["init", "--repo", "acme/shop", "--api-url", world.github.url];
    const env = { GITHUB_TOKEN: world.githubToken, [name]: "sk-ant-oat01-test" };
    const { stdout } = await issuedock(folderWith(), args, { env });

    expect(stdout).toMatch(/subscription .* cannot be used.*secrets set ANTHROPIC_API_KEY/s);
    expect(stdout).not.toContain("sk-ant");
  },
);

test("init writes nothing when GitHub refuses the token", async ({ world }) => {
  const dir = folderWith();
  const args = ["init", "--repo", "acme/shop", "--api-url", world.github.url];

  expect(await issuedock(dir, args, { env: { GITHUB_TOKEN: "wrong" } })).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining("Bad credentials"),
  });
  expect(readdirSync(dir)).toEqual([]);
});

test.for([
  ["acme/shop", undefined],
  ["git@github.com-work:acme/shop.git", undefined],
  ["https://github.com/acme/shop", undefined],
  ["https://user@code.example.com/acme/shop.git", "https://code.example.com/api/v3"],
  ["git@acme.ghe.com:acme/shop.git", "https://api.acme.ghe.com"],
])("the API of %s is %s", ([remote, url]) => {
  expect(apiUrlOf(readPlace(remote))).toBe(url);
});
