import { execa } from "execa";
import { expect, test } from "vitest";
import { askAboutSetupHosts } from "../../src/gateway/egress/host-questions.ts";
import { AllowedHosts } from "../../src/store/allowed-hosts.ts";
import { openWorkbench } from "../support/built-sandbox.ts";
import { issuedock } from "../support/cli.ts";
import { openGateway } from "../support/door.ts";
import { localServer } from "../support/local-server.ts";

async function openQuestions() {
  const { store, caller, inbox } = await openGateway({});
  return {
    ...{ store, caller, inbox },
    ask: (hosts, { startedAt = 0, id = caller.id } = {}) =>
      askAboutSetupHosts({ hosts, startedAt }, { ...caller, id }, store),
    answer: ({ item }, answer) =>
      store.inbox.close(item.id, { status: answer ? "answered" : "dismissed", answer, by: "ann" }),
    allowed: () => new AllowedHosts(store.db).list().map((it) => [it.host, it.setup_only]),
  };
}

test("one question covers all the hosts of a setup, and all the runs that need them", async () => {
  const { ask, answer, allowed, inbox } = await openQuestions();
  const hosts = ["b.test", "a.test", "b.test", "169.254.1.1"];

  const first = ask(hosts);
  expect(first).toMatchObject({
    verdict: "wait",
    item: {
      title: "May acme/shop reach a.test and 1 more?",
      data: { hosts: ["a.test", "b.test"] },
    },
  });
  expect([ask(hosts), ask(["b.test"], { id: "r_2" })]).toEqual([first, first]);
  expect(inbox("blocked_host")).toHaveLength(1);

  answer(first, "setup");
  expect(ask(hosts)).toEqual({ verdict: "retry" });
  expect(allowed()).toEqual([
    ["a.test", true],
    ["b.test", true],
  ]);
});

test.for(["deny", undefined])("the answer %s ends the wait, and allows nothing", async (choice) => {
  const { ask, answer, allowed } = await openQuestions();
  answer(ask(["a.test"]), choice);

  expect(ask(["a.test"])).toMatchObject({
    verdict: "refused",
    reason: expect.stringContaining("a.test"),
  });
  expect(allowed()).toEqual([]);
  expect(ask(["a.test"], { id: "r_2" }).verdict).toBe(choice ? "refused" : "wait");
});

test("a host that is refused although it was allowed is not tried for ever", async () => {
  const { ask, answer } = await openQuestions();
  answer(ask(["inside.test"]), "allow");

  const again = ask(["inside.test"], { startedAt: Date.now() + 1 });
  expect(again.verdict).toBe("refused");
  expect(again.advice).toContain("private address");
});

test.for([
  ["setup", "allow"],
  ["allow", "setup"],
])("%s and then %s allow a host for everything", async (answers) => {
  const { store, caller, answer, allowed } = await openQuestions();
  for (const key of answers) {
    // An item of an earlier release names only `host`.
    const fields = { key, kind: "blocked_host", title: "", data: { host: "a.test" } };
    answer({ item: store.inbox.add(caller, fields) }, key);
  }
  expect(allowed()).toEqual([["a.test", false]]);
});

test("a host that is allowed for setup is open only during such a job, and is cut at its end", async () => {
  const streaming = new Set();
  const site = await localServer((request, response) => {
    if (request.url === "/") return void response.end(`${streaming.size} streaming`);
    streaming.add(response.on("close", () => streaming.delete(response)));
    response.write("more to come");
  }, "127.0.0.2");
  const { build, start, store, caller, inbox, dir } = await openWorkbench();
  const { sh, denied } = await start(await build({}));
  const setup = { onlySetsUp: true };

  expect(await sh(`curl -s ${site.url}`, setup)).toContain("not in this repository's egress list");
  expect([denied, inbox("blocked_host")]).toEqual([[site.address], []]);
  const { item } = askAboutSetupHosts({ hosts: denied, startedAt: 0 }, caller, store);
  await issuedock(dir, ["inbox", "answer", item.id, "setup"]);
  expect((await issuedock(dir, ["egress", "list"])).stdout).toContain("(setup only)");

  const lingering = `
    setsid env -i http_proxy=$http_proxy curl -sN ${site.url}/plain >plain 2>&1 &
    setsid env -i http_proxy=$http_proxy curl -sN --proxytunnel ${site.url}/tunnel >tunnel 2>&1 &
    until [ -s plain ] && [ -s tunnel ]; do sleep 0.05; done; curl -s ${site.url}`;
  expect(await sh(lingering, setup)).toBe("2 streaming");
  await expect.poll(() => streaming.size).toBe(0);
  expect(await sh(`curl -s ${site.url}`)).toContain("not in this repository's egress list");
});

test.for([
  [undefined, 200],
  [["registries"], 200],
  [["npm"], 403],
  [[], 403],
])("with the egress %j, a sandbox's own registry answers %d", async ([egress, status]) => {
  const site = await localServer((_request, response) => response.end(), "127.0.0.2");
  const { doorFor } = await openGateway({ defaults: { egress } });
  const registries = () => ({ hosts: [site.address], ecosystems: ["pypi"] });
  const { url } = await doorFor({ registries });

  const curl = [
    "-s",
    "-o",
    "/dev/null",
    "-w",
    "%{http_code}",
    "--noproxy",
    "",
    "-x",
    url,
    site.url,
  ];
  expect((await execa("curl", curl)).stdout).toBe(String(status));
});
