// What a run does when it cannot tell how to build and test the repository.
import { expect } from "vitest";
import { inbox, when } from "../support/feedback.ts";
import { localServer } from "../support/local-server.ts";
import { containerTest, FIX } from "../support/world.ts";

containerTest(
  "a setup that needs a host waits for one answer, which can hold for setup alone",
  async ({ world }) => {
    const { url } = await localServer((_request, response) => response.end("a library"));
    const get = `curl -fsS --noproxy '' ${url}/lib.tgz`;
    await world.serve({ setup: get, command: `${get} || touch refused; ${FIX}` });
    const story = world.labelIssue();

    expect(await story.comment("Waiting for approval")).toContain(new URL(url).host);
    expect((await story.run()).state).toBe("waiting");
    expect(await inbox(world, "kind=blocked_host")).toHaveLength(1);

    story.issue.comment("/agent approve");
    await story.pullRequest();
    expect(story.file("refused")).toBe("");
  },
);

containerTest(
  "tests that cannot run cost no turn, and agent:setup writes settings that are proved",
  async ({ world }) => {
    world.repo.git.commit("main", {
      "package.json": '{ "type": "module", "scripts": { "test": "no-such-runner" } }',
    });
    const write = (verify) => `mkdir -p .github; echo 'verify: ${verify}' > .github/issuedock.yaml`;
    const command = `${when("still-no-runner", write("node --test"))}; ${write("still-no-runner")}`;
    await world.serve({ command, verify: undefined });

    const first = world.labelIssue();
    expect(await first.comment("The run failed")).toMatch(/no-such-runner.*`agent:setup`/s);
    expect((await first.payloads("run.state")).map(({ phase }) => phase)).not.toContain("working");

    const setup = world.labelIssue("Set it up", { label: "agent:setup" });
    expect(await setup.comment("Waiting for approval")).toContain("+verify: node --test");
    setup.issue.comment("/agent approve");
    const pull = await setup.pullRequest();
    expect(pull.body).toMatch(/Verified.*`node --test` passed.*after 1 repair/s);

    pull.merge();
    await world.serving.stop();
    await world.serve({ verify: undefined });
    first.issue.comment("/agent retry");
    await expect.poll(async () => (await first.run()).attempt).toBe(2);
    expect((await first.pullRequest()).body).toContain("`node --test` passed");
  },
);
