// Each ecosystem from the label to a verified pull request, with real toolchains and packages.
import { dirname } from "node:path";
import { expect, vi } from "vitest";
import { containerTest } from "../support/world.ts";
import { REPOSITORIES } from "./small-repositories.ts";

// The first run of each waits for its image, on cores that other images are being built on.
vi.setConfig({ testTimeout: 900_000 });

const NAMES_THE_TEST = /1 test \*\*fails before and passes after\*\*.*odd/;
/** For a runner that gives no result of each test. */
const NAMES_THE_COMMAND = /test` \*\*fails before and passes after\*\*/;

const write = ([path, text]) =>
  `mkdir -p ${dirname(path)}; echo ${btoa(text)} | base64 -d >${path}`;

containerTest.for([
  ["node", NAMES_THE_TEST],
  ["python", NAMES_THE_TEST],
  ["uv", NAMES_THE_TEST],
  ["go", NAMES_THE_TEST],
  ["rust", NAMES_THE_TEST],
  ["java", NAMES_THE_TEST],
  ["ruby", NAMES_THE_TEST],
  ["zig", NAMES_THE_COMMAND],
  ["cmake", NAMES_THE_TEST],
  ["make", NAMES_THE_COMMAND],
])("%s needs no settings", async ([ecosystem, evidence], { world }) => {
  const { files, change, check } = REPOSITORIES[ecosystem];
  const repo = world.github.createRepo("acme/half", files);
  const command = ["set -e", ...Object.entries(change).map(write), check].join("\n");

  world.env = { NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS };
  await world.serve({ command, verify: undefined, egress: undefined }, { repos: [repo.name] });
  const story = world.labelIssue("Half of 3 is 1.5", { repo });
  const state = async () => (await story.run())?.state ?? "queued";
  await expect.poll(state, { timeout: 840_000 }).not.toMatch(/queued|running/);

  const { body } = await story.pullRequest();
  expect(body).toContain("✅ **Verified**");
  expect(body).toMatch(evidence);
  const changed = repo.git.git("diff", "--name-only", "main", `feat/issue-${story.issue.number}`);
  expect(changed.split("\n").filter(Boolean)).toEqual(Object.keys(change).sort());
});
