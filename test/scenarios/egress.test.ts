import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect } from "vitest";
import { folderWith } from "../support/folder.ts";
import { localServer } from "../support/local-server.ts";
import { serveFolder } from "../support/tls-folder.ts";
import { containerTest, FIX } from "../support/world.ts";

containerTest("the proxy reaches the hosts in egress, and no others", async ({ world }) => {
  const reached = [];
  const start = (name) =>
    localServer((_request, response) => response.end(`${name}${reached.push(name)} `), "127.0.0.2");
  const [allowed, denied] = [await start("allowed"), await start("denied")];
  const command = [allowed, denied]
    .map(({ url }) => `curl -fs ${url}; curl -fs --proxytunnel ${url};`)
    .join(" ");
  await world.serve({ command: `${command} echo`, egress: [allowed.address] });
  const story = world.labelIssue();

  expect(await story.comment("### No change")).toContain("> allowed1 allowed2");
  expect(reached).toEqual(["allowed", "allowed"]);
  expect(await story.payloads("egress.denied")).toEqual([{ host: denied.address }]);
});

containerTest(
  "large bodies cross the tunnel whole, both ways, to a slow reader too",
  async ({ world }) => {
    const echo = await localServer((request, response) => request.pipe(response), "127.0.0.2");
    const send = `curl -fs -H 'Connection: close' --data-binary @/tmp/sent ${echo.url}`;
    const command = `head -c 30M /dev/urandom > /tmp/sent
    ${send} | (sleep 1; cmp - /tmp/sent) && ${send} --proxytunnel | cmp - /tmp/sent && echo whole`;
    await world.serve({ command, egress: [echo.address] });

    expect(await world.labelIssue().comment("### No change")).toContain("> whole");
  },
);

containerTest(
  "npm ci works against this machine's registry, and curl and git trust its certificates",
  async ({ world }) => {
    const source = folderWith({
      "package.json": '{"name":"cents","version":"1.0.0"}',
      "index.js": "",
    });
    await execa("npm", ["pack"], { cwd: source });
    const archive = readFileSync(join(source, "cents-1.0.0.tgz"));
    const registry = await localServer((_request, response) => response.end(archive), "127.0.0.2");

    const manifest = { dependencies: { cents: "1.0.0" }, scripts: { test: "node -r cents -e 0" } };
    const integrity = `sha512-${createHash("sha512").update(archive).digest("base64")}`;
    const cents = { version: "1.0.0", resolved: `${registry.url}/cents.tgz`, integrity };
    world.repo.git.commit("main", {
      ".npmrc": "audit=false\nupdate-notifier=false",
      "package.json": JSON.stringify(manifest),
      "package-lock.json": JSON.stringify({
        lockfileVersion: 3,
        packages: { "": manifest, "node_modules/cents": cents },
      }),
    });
    const site = folderWith({ "hello.txt": "hello" });
    await execa("sh", ["-c", "git init -q --bare lib && git -C lib update-server-info"], {
      cwd: site,
    });
    const { address, ca } = await serveFolder(site);
    const command = `curl -fs https://${address}/hello.txt && git ls-remote https://${address}/lib && ${FIX}`;

    world.env = { npm_config_registry: registry.url, npm_config_cafile: ca };
    await world.serve({ command, verify: undefined, egress: ["npm", address] });
    const pull = await world.labelIssue().pullRequest();

    expect(pull.body).toMatch(/`npm ci` passed.*`npm test` passed/s);
    expect(pull.body).toContain("1 file changed");
  },
);

containerTest(
  "egress learn asks about each host of setup, and adds those accepted",
  async ({ world }) => {
    const start = () => localServer((_request, response) => response.end(), "127.0.0.2");
    const [index, files, tracker] = [await start(), await start(), await start()];
    const setup = `curl -fs ${index.url} && curl -fsp ${files.url} && (curl -fs ${tracker.url}; true)`;
    await world.serve({ setup, egress: ["old.test"] });

    const cautious = await world.cli(["egress", "learn", "acme/shop", "--yes"]);
    expect(cautious).toMatchObject({
      exitCode: 1,
      stdout: expect.stringContaining("no public address"),
    });

    const { exitCode, stdout } = await world.cli(["egress", "learn", "acme/shop"], "y\nyes\nn\n");
    expect(exitCode).toBe(0);
    expect(stdout.match(/Setup asks for \S+/g)).toEqual(
      [index, files, tracker].map(({ address }) => `Setup asks for ${address}`),
    );
    const { hosts } = JSON.parse((await world.cli(["egress", "list", "--json"])).stdout);
    expect(hosts.map(({ host }) => host)).toEqual(["old.test", index.address, files.address]);
  },
);
