import { expect, test } from "vitest";
import { readExplicitSettings } from "../../src/provisioning/candidates.ts";
import { guessEnvironment, proveFromScratch, provision } from "../../src/provisioning/provision.ts";
import { openRig } from "../gate/rig.ts";
import { manifest, testFile } from "../gate/samples.ts";
import { localServer } from "../support/local-server.ts";

const SHOP = { "shop.js": "", "test/a.js": testFile({ sells: "true", "was broken": "false" }) };
const FILE = ".github/issuedock.yaml";

async function open(files, settings = {}) {
  const rig = await openRig("process", files, settings);
  const { requester, parts, mirror, base } = rig;
  const subject = async (commit = base) => ({
    commit,
    explicit: await readExplicitSettings(mirror, commit, requester.caller.settings()),
  });
  return {
    ...rig,
    subject,
    provide: async (commit = base, own = {}) =>
      provision(await subject(commit), { ...requester, ...own }, parts),
    proof: () => parts.store.proofs.get("acme/shop"),
  };
}

test("runs that start together share one proof, which tells what is red and drops a lint that cannot run", async () => {
  const scripts = { test: "node --test", lint: "no-such-linter ." };
  const rig = await open({ ...SHOP, ...manifest("", { scripts }) });
  const gone = new AbortController();
  const first = rig.provide(rig.base, {
    owner: "r_0",
    signal: gone.signal,
    progress: () => gone.abort(),
  });
  await expect(first).rejects.toThrow("aborted");

  const [one, two] = await Promise.all([rig.provide(), rig.provide(rig.base, { owner: "r_2" })]);
  const later = await rig.provide(await rig.commit("main", { "shop.js": "// Later." }));

  expect(one).toMatchObject({
    state: "ready",
    built: { environment: { verify: [{ run: "npm test" }] } },
    alreadyRed: { commit: rig.base, tests: { items: ["test/a.js › was broken"] }, commands: [] },
  });
  expect([two, later]).toEqual([one, one]);
  expect(rig.started).toHaveLength(1);
  expect(rig.proof()).toMatchObject({
    state: "proved",
    notes: ['The lint command "npm run lint" is left out: the program no-such-linter is missing.'],
  });
});

test("the next guess is tried when the tests cannot run", async () => {
  const scripts = {
    test: "./made-by-build",
    build: "printf '#!/bin/sh\\n' > made-by-build; chmod +x made-by-build",
  };
  const rig = await open(manifest("", { scripts }));

  expect((await rig.provide()).built.environment.setup).toMatchObject([{ run: "npm run build" }]);
  expect(rig.proof().notes[0]).toMatch(/passed over.*the program .\/made-by-build is missing/);
});

test("an explicit setting is never replaced, and a failure is tried again by the next run", async () => {
  const rig = await open({ ...SHOP, ...manifest("node --test") }, { verify: "no-such-tool test" });
  const { state, problem } = await rig.provide();

  expect(state).toBe("unusable");
  expect(problem.reason).toBe("The checks cannot run: the program no-such-tool is missing.");
  expect(problem.advice).toContain("`packages: [no-such-tool]`");
  expect(problem.detail).toMatch(/^\$ no-such-tool test\n.*not found/);

  await rig.provide();
  expect(rig.started).toHaveLength(2);
  const guess = await guessEnvironment(await rig.subject(), rig.requester, rig.parts);
  expect(guess.environment.verify).toMatchObject([{ run: "no-such-tool test" }]);
});

test("a setup that fails for a refused host names that host", async () => {
  const { url } = await localServer((_, response) => response.end("A package."));
  const setup = `curl --fail --noproxy "" --proxy "$HTTP_PROXY" ${url}`;
  const rig = await open(SHOP, { setup });

  expect(await rig.provide()).toMatchObject({ state: "needs_hosts", hosts: [new URL(url).host] });
  const caller = { ...rig.requester.caller, askAbout: async () => true };
  expect((await rig.provide(rig.base, { caller })).state).toBe("ready");
});

test("with nothing to set up or verify, no sandbox is started", async () => {
  const rig = await open({ "README.md": "Hello" });

  expect((await rig.provide()).state).toBe("ready");
  expect([rig.proof().state, rig.started]).toEqual(["nothing_to_prove", []]);
});

test("a commit's own settings are proved only if they make tests run", async () => {
  const rig = await open(SHOP);
  const prove = async (text) =>
    proveFromScratch(await rig.commit("setup", { [FILE]: text }), rig.requester, rig.parts);

  expect((await prove(null)).problem.reason).toBe(`The commit has no ${FILE}.`);
  expect((await prove("verfy: x")).problem.reason).toContain('Did you mean "verify"');
  expect((await prove("verify: false")).problem.reason).toBe("There is nothing to verify with.");
  expect((await prove("verify: exit 3")).problem.reason).toContain("exited with code 3");
  expect((await prove("verify: node --test")).state).toBe("ready");
  expect(rig.proof()).toBeUndefined();
});
