import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { test } from "../support/world.ts";

test("a push reaches a running sandbox, and secrets stay masked across a restart", async ({
  world,
}) => {
  const push = (text) => {
    writeFileSync(join(world.dir, "credentials.json"), text);
    return world.cli(["secrets", "push"]);
  };
  await push('{"password":"the-first-value"}');
  await world.cli(["secrets", "set", "DB", "--repo", "acme/shop"], "the-database-value");
  await world.cli(["secrets", "set", "LAB", "--role", "scholar"], "the-scholars-value");

  const command = `emit_status CODING at-work
    until grep -q second credentials.json; do emit_log info "$DB"; sleep 0.2; done
    env; git remote -v; cat credentials.json; echo; echo "$DB" | base64; echo "lab=[$LAB] db=[$DB]"`;
  await world.serve({ command, secrets: ["DB", "LAB"], secret_files: ["credentials.json"] });
  const story = world.labelIssue();
  await story.says();
  await world.restart();
  await push('{"password":"the-second-value"}');

  expect(await story.comment("### No change")).toContain("db=");
  expect(await story.payloads("log")).toContainEqual({ level: "info", message: "lab=[] db=[***]" });
  const shown = JSON.stringify([await story.events(), story.issue.comments, world.log]);
  const values = ["the-database-value", btoa("the-database-value"), "the-second-value"];
  for (const value of [...values, world.model.key, world.githubToken]) {
    expect(shown).not.toContain(value);
  }

  const { secrets } = await (await world.api("/api/secrets")).json();
  expect(secrets).toMatchObject([
    { name: "DB", repo: "acme/shop", used_at: expect.any(String) },
    { name: "LAB", role: "scholar", used_at: null },
    { name: "credentials.json", used_at: expect.any(String) },
  ]);
  expect(JSON.stringify(secrets)).not.toContain("-value");
  expect((await world.cli(["secrets", "uses", "DB"])).stdout).toContain((await story.run()).id);
});
