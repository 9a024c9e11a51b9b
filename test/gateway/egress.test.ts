import { readdirSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { execa } from "execa";
import { expect, onTestFinished, test, vi } from "vitest";
import { addEgress } from "../../src/config/add-egress.ts";
import { Admission } from "../../src/gateway/egress/admission.ts";
import { readNpmSettings } from "../../src/gateway/egress/npm-settings.ts";
import { dial } from "../../src/gateway/egress/proxy.ts";
import { isPublic, kindOf, matchRules, targetOf } from "../../src/gateway/egress/rules.ts";
import { issuedock } from "../support/cli.ts";
import { HELLO, openGateway } from "../support/door.ts";
import { folderWith } from "../support/folder.ts";
import { localServer } from "../support/local-server.ts";
import { serveFolder } from "../support/tls-folder.ts";

/** Runs a real program with the proxy settings of a sandbox, and none of this machine's. */
function through(proxy, command, env = {}, cwd = folderWith()) {
  const proxies = { http_proxy: proxy, https_proxy: proxy, PIP_CONFIG_FILE: "/dev/null" };
  const { PATH, HOME } = process.env;
  return execa("sh", ["-c", command], {
    cwd,
    env: { PATH, HOME, ...proxies, ...env },
    extendEnv: false,
    reject: false,
  });
}

/** A company's proxy, which notes what it is asked and tunnels only to `port` on loopback. */
async function upstreamProxy(port) {
  const asked = [];
  const note = ({ method, url, headers }) =>
    asked.push(`${method} ${url} ${atob(headers["proxy-authorization"].slice(6))}`);
  const { server, address } = await localServer((request, response) => {
    note(request);
    response.end('{"from":"the proxy"}');
  });
  server.on("connect", (request, client) => {
    note(request);
    const target = connect(port, "127.0.0.2").on("error", () => client.destroy());
    client.on("error", () => target.destroy()).write("HTTP/1.1 200 OK\r\n\r\n");
    client.pipe(target).pipe(client);
  });

  for (const name of ["http_proxy", "https_proxy"]) vi.stubEnv(name, `http://me:p%40ss@${address}`);
  for (const name of ["no_proxy", "NO_PROXY"]) vi.stubEnv(name, "");
  onTestFinished(() => vi.unstubAllEnvs());
  return asked;
}

test("a rule names a host and its ports exactly, or the names below a domain", () => {
  const rules = ["a.test", "b.test:8080", "*.c.test"];
  const match = (url) => matchRules(rules, targetOf(new URL(url)));

  expect(["https://A.test.", "http://b.test:8080"].map(match)).toEqual(["exact", "exact"]);
  expect(match("https://x.y.c.test")).toBe("wildcard");
  const others = [
    "a.test:22",
    "b.test",
    "c.test",
    "evilc.test",
    "a.test.evil.test",
    "a.test@e.test",
  ];
  expect(others.filter((host) => match(`http://${host}`))).toEqual([]);
});

test("loopback, private and link-local addresses are not public, however they are spelt", () => {
  const special = ["127.0.0.1", "10.1.2.3", "172.16.0.1", "192.168.1.1", "100.64.0.1", "0.0.0.0"];
  const v6 = ["::1", "::", "fd00::1", "fe80::1", "::ffff:10.0.0.1", "64:ff9b::a00:1"];
  expect([...special, ...v6, "169.254.1.1"].filter(isPublic)).toEqual([]);
  expect(["93.184.215.14", "2606:4700::1"].map(isPublic)).toEqual([true, true]);

  const spelt = ["2130706433", "0x7f.1", "[::ffff:7f00:1]", "169.254.1.1", "a.test"];
  expect(spelt.map((host) => kindOf(new URL(`http://${host}`).hostname))).toEqual([
    ...Array(3).fill("private"),
    "link-local",
    "name",
  ]);
});

test("only allowed names are looked up, and only their public addresses are admitted", async () => {
  const { store, caller, inbox } = await openGateway({ defaults: { egress: ["*.a.test"] } });
  const zone = { "in.a.test": ["10.0.0.1"], "both.a.test": ["127.0.0.1", "93.184.215.14"] };
  const lookedUp = [];
  // Admission only decides. It dials nothing.
  const admission = new Admission(store, async (host) => {
    lookedUp.push(host);
    return (zone[host] ?? ["10.0.0.2"]).map((address) => ({ address, family: 4 }));
  });
  const admit = (host) => admission.admit(caller, new URL(`https://${host}`));

  expect((await admit("both.a.test")).addresses).toEqual([{ address: "93.184.215.14", family: 4 }]);
  await expect(admit("in.a.test")).rejects.toThrow("must list it exactly");
  await expect(admit("secret.b.test")).rejects.toThrow("not in this repository's egress list");
  await expect(admit("169.254.1.1")).rejects.toThrow("not in this repository's egress list");
  await expect(admit("*.b.test")).rejects.toThrow("not the name of a host");
  expect(lookedUp).toEqual(["both.a.test", "in.a.test"]);

  const [item, ...others] = inbox("blocked_host");
  expect([item.data.host, others]).toEqual(["secret.b.test", []]);
  store.inbox.close(item.id, { status: "answered", answer: "allow", by: "ann" });
  await expect(admit("secret.b.test")).rejects.toThrow("has a private address");
});

test("the address that was checked is the one dialled, whatever the name says now", async () => {
  const { server } = await localServer(
    (_request, response) => response.end("checked"),
    "127.0.0.2",
  );
  const way = { addresses: [{ address: "127.0.0.2", family: 4 }] };
  const socket = await dial(way, { host: "localhost", port: server.address().port });

  socket.write("GET / HTTP/1.0\r\n\r\n");
  expect(await text(socket)).toContain("checked");
});

test("a denied host is allowed with one answer, for that repository, until it is forgotten", async () => {
  const site = await localServer((_request, response) => response.end("hello"), "127.0.0.2");
  const { url, dir, doorFor, inbox, payloads } = await openGateway({});
  const get = async (proxy) => (await through(proxy, `curl -s ${site.url}`)).stdout;

  expect([await get(url), await get((await doorFor({ id: "r_2" })).url)]).toEqual(
    Array(2).fill(`${site.address} is not in this repository's egress list.`),
  );
  expect(payloads("egress.denied")).toHaveLength(2);
  expect(inbox("blocked_host")).toMatchObject([{ choices: ["allow", "setup", "deny"] }]);

  await issuedock(dir, ["inbox", "answer", inbox("blocked_host")[0].id, "allow"]);
  expect(await get(url)).toBe("hello");
  expect(await get((await doorFor({ id: "r_3", repo: "acme/other" })).url)).not.toBe("hello");
  expect((await issuedock(dir, ["egress", "list"])).stdout).toContain(
    `acme/shop   ${site.address}`,
  );

  await issuedock(dir, ["egress", "forget", "acme/shop", site.address]);
  expect(await get(url)).not.toBe("hello");
});

test("real pip, git and curl work through the proxy over TLS", async () => {
  const site = folderWith({
    "hello.txt": "hello",
    "cents-1.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: cents\nVersion: 1.0\n",
    "cents-1.0.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "cents-1.0.dist-info/RECORD": "",
  });
  const prepare = `python3 -m zipfile -c cents-1.0-py3-none-any.whl cents-1.0.dist-info
    git init -q lib && cd lib && git -c user.name=a -c user.email=a@a commit -qm one --allow-empty
    git update-server-info`;
  await execa("sh", ["-ec", prepare], { cwd: site });
  const { address, ca } = await serveFolder(site);
  const { url, reconfigure } = await openGateway({ defaults: { egress: [address] } });

  const pip =
    "python3 -m pip install -q --no-index --retries 0 --disable-pip-version-check -t site";
  const commands = [
    `${pip} https://${address}/cents-1.0-py3-none-any.whl`,
    `git clone -q https://${address}/lib/.git lib`,
    `curl -fsO https://${address}/hello.txt`,
  ];
  const [trust, cwd] = [{ CURL_CA_BUNDLE: ca, GIT_SSL_CAINFO: ca, PIP_CERT: ca }, folderWith()];
  expect(await through(url, commands.join(" && "), trust, cwd)).toMatchObject({ exitCode: 0 });
  expect(readdirSync(cwd)).toEqual(["hello.txt", "lib", "site"]);

  reconfigure({ defaults: { egress: [] } });
  expect((await through(url, commands.join(" || "), trust)).failed).toBe(true);
});

test("egress and model calls go through this machine's own proxy, with its login", async () => {
  const { address, ca } = await serveFolder(folderWith({ "hello.txt": "hello" }));
  const asked = await upstreamProxy(address.split(":")[1]);
  const { url, post, payloads } = await openGateway({
    defaults: { egress: [address] },
    providers: [
      { name: "untrusted", url: `https://${address}` },
      { name: "plain", url: `http://${address}` },
    ],
  });

  const curl = `curl -s --cacert ${ca} https://${address}/hello.txt http://${address}/a?b`;
  expect((await through(url, curl)).stdout).toBe('hello{"from":"the proxy"}');
  expect(await (await post(HELLO)).json()).toEqual({ from: "the proxy" });
  expect(payloads("model.failed")[0].message).toContain("self-signed certificate");
  expect(asked).toEqual([
    `CONNECT ${address} me:p@ss`,
    `GET http://${address}/a?b me:p@ss`,
    `CONNECT ${address} me:p@ss`,
    `POST http://${address}/v1/messages me:p@ss`,
  ]);
});

test("the npm entry takes the registries and the proxy from npm's own configuration", async () => {
  const npmrc = `registry=https://mirror.test/npm/\n@acme:registry=https://own.corp.test/
    https-proxy=http://proxy.test:3128\nnoproxy=corp.test`;
  const home = folderWith({ ".npmrc": npmrc });
  const { stdout } = await through("", "npm config list --json", { HOME: home });
  const { registries, proxyFor } = readNpmSettings(stdout, {});

  expect(registries.map((it) => [it.href, proxyFor(it)?.host])).toEqual([
    ["https://mirror.test/npm/", "proxy.test:3128"],
    ["https://own.corp.test/", undefined],
  ]);
  const withLogin = readNpmSettings("{}", { npm_config_registry: "https://me:pw@mirror.test/" });
  expect(withLogin.registry.href).toBe("https://mirror.test/");
});

test.for([
  ["# Ours\nrepos: [acme/a, acme/b]\n", "egress: [npm, registries, new.test]"],
  [
    "# Ours\ndefaults: { egress: [old.test] }\nrepos:\n  - Acme/A\n",
    "egress: [old.test, new.test]",
  ],
  ["repos:\n  - name: acme/a\n    egress:\n      - old.test # Ours\n", "# Ours\n      - new.test"],
])("a learned host is added to %j, and comments stay", ([before, after]) => {
  const file = join(folderWith({ "config.yaml": before }), "config.yaml");
  addEgress(file, "acme/a", ["new.test"]);

  expect(readFileSync(file, "utf8")).toContain(after);
  expect(readFileSync(file, "utf8")).toContain("# Ours");
});
