import { join } from "node:path";
import { expect } from "vitest";
import { BOT } from "../../src/demo/github/stand-in.ts";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { containerTest } from "../support/world.ts";

async function findings(world) {
  const { stdout, exitCode } = await world.cli(["doctor", "--json"]);
  return {
    exitCode,
    ...Object.fromEntries(
      JSON.parse(stdout).checks.map((it) => [it.name, `${it.status}: ${it.message}`]),
    ),
  };
}

containerTest("doctor passes a sound set-up, and changes nothing on GitHub", async ({ world }) => {
  world.repo.labels.push("agent:spawn");
  world.model.script = inOrder({ tool: { name: "read_file", input: { path: "notes.txt" } } });
  const ok = expect.stringMatching(/^ok/);

  expect(await findings(world)).toEqual({
    exitCode: 0,
    git: ok,
    engine: ok,
    image: ok,
    "github acme/shop": ok,
    "model scripted": ok,
    disk: ok,
  });
  expect(world.repo.issues).toEqual([]);
});

containerTest("doctor finds every fault at once, each with its fix", async ({ world }) => {
  world.repo.people.set(BOT, "read");
  world.repo.labels.push("agent:spawn");
  world.env = { DOCKER_HOST: `unix://${join(world.dir, "none.sock")}` };
  world.configure(
    {},
    { providers: [{ url: world.model.url, api_key: "revoked-key" }], min_free_disk: "9000t" },
  );

  expect(await findings(world)).toMatchObject({
    exitCode: 1,
    engine: expect.stringContaining("Start Docker"),
    "github acme/shop": "problem: Give the token write access to: Contents, Pull requests.",
    "model anthropic": expect.stringMatching(/^problem.*Check its key/),
    disk: expect.stringContaining("free some space"),
  });
});
