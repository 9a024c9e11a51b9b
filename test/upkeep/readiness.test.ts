import { expect } from "vitest";
import { BOT } from "../../src/demo/github/stand-in.ts";
import { githubTest as test } from "../support/world.ts";

const serving = (world) => world.log.find((line) => line.includes("Serving on"));
const health = async (world) => (await world.api("/api/fleet-health")).json();

test("serve does not invite labels with a token that GitHub refuses", async ({ world }) => {
  await world.serve({}, { github: { token: "mistyped" } });
  expect(serving(world)).toMatch(/No run starts in acme\/shop yet.*401.*Correct GITHUB_TOKEN/);
  expect(serving(world)).not.toContain("Label an issue");
});

test("an issue waits while the token cannot push, and no failure is posted", async ({ world }) => {
  world.repo.people.set(BOT, "read");
  const reader = { briefing: "Read.", changes: [], command: "true" };
  await world.serve({ roles: { reader } });
  expect(serving(world)).toContain("Contents");

  const story = world.labelIssue();
  await story.reaches("queued");
  await world.polled();
  expect(await story.run()).toMatchObject({ state: "queued" });

  // A role that changes nothing is not held.
  await world.labelIssue("Look around", { label: "agent:reader" }).reaches("done");

  world.repo.people.set(BOT, "write");
  world.configure({ warm: 0 });
  await story.pullRequest();
});

test("runs are held until a model key is stored, which needs no restart", async ({ world }) => {
  await world.serve({ agent: "builtin", warm: 0 }, { providers: undefined });
  const reasons = [expect.stringContaining("issuedock secrets set ANTHROPIC_API_KEY")];
  expect(await health(world)).toMatchObject({ status: "unhealthy", reasons });

  // No issue is labelled, so nothing is sent to the provider.
  await world.cli(["secrets", "set", "ANTHROPIC_API_KEY"], "not-a-real-key");
  await expect.poll(() => health(world)).toMatchObject({ status: "healthy" });
});
