import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { machineProxy, machineSettings } from "../../src/gateway/egress/machine-settings.ts";
import { toolSettings } from "../../src/protocol/tool-settings.ts";
import { folderWith } from "../support/folder.ts";
import { serveFolder } from "../support/tls-folder.ts";

const OWN_VARIABLES = /^(PIP_|UV_|GO|CARGO_|BUNDLE_|XDG_|SSL_CERT_FILE|REQUESTS_CA)/;

function machineWith(files, variables = {}) {
  for (const name of Object.keys(process.env)) {
    if (OWN_VARIABLES.test(name)) vi.stubEnv(name, undefined);
  }
  const home = folderWith(files);
  const all = { HOME: home, XDG_CONFIG_HOME: join(home, ".config"), ...variables };
  for (const [name, value] of Object.entries(all)) vi.stubEnv(name, value);
}
afterEach(() => vi.unstubAllEnvs());

const MIRROR = "https://mirror.test/repo/";
const WITH_LOGIN = "https://me:secret@mirror.test/repo/";
const mavenMirror = (of, url) => `<mirror><mirrorOf>${of}</mirrorOf><url>${url}</url></mirror>`;

test.for([
  ["pypi", ".config/pip/pip.conf", `\ufeff[global]\r\nindex-url = ${WITH_LOGIN}\r\n`, MIRROR],
  ["pypi", ".config/uv/uv.toml", `[[index]]\nurl = "${WITH_LOGIN}"\ndefault = true`, MIRROR],
  [
    "go",
    ".config/go/env",
    `GOPROXY=${WITH_LOGIN}|https://b.test,direct`,
    `${MIRROR},https://b.test/`,
  ],
  ["go", ".config/go/env", "GOPROXY=direct", undefined],
  [
    "cargo",
    ".cargo/config.toml",
    `source.crates-io.replace-with = "own"\nregistries.own.index = "sparse+${WITH_LOGIN}"`,
    `sparse+${MIRROR}`,
  ],
  [
    "maven",
    ".m2/settings.xml",
    `<settings><mirrors>${mavenMirror("*,!central", "https://b.test")}${mavenMirror("external:*", WITH_LOGIN)}</mirrors></settings>`,
    MIRROR,
  ],
  ["rubygems", ".bundle/config", `---\nBUNDLE_MIRROR__ALL: "${WITH_LOGIN}"`, MIRROR],
  ["rubygems", ".gemrc", `:sources:\n- ${WITH_LOGIN}`, MIRROR],
])("the mirror of %s is read from %s, without its login", async ([name, path, text, expected]) => {
  machineWith({ [path]: text });
  expect((await machineSettings([name])).mirrors).toEqual({ [name]: expected });
  expect((await machineSettings([])).mirrors).toEqual({});
});

test("a variable wins over a file, and an ecosystem's own proxy is used with its login", async () => {
  const proxy =
    "<host>proxy.test</host><port>3128</port><username>me</username><password>p@ss</password>";
  machineWith(
    {
      ".pip/pip.conf": "[global]\nindex-url = https://old.test/",
      ".m2/settings.xml": `<settings><proxies><proxy>${proxy}</proxy></proxies></settings>`,
    },
    { PIP_INDEX_URL: MIRROR },
  );
  expect((await machineSettings(["pypi", "maven"])).mirrors).toEqual({ pypi: MIRROR });
  expect(machineProxy(["maven"]).href).toBe("http://me:p%40ss@proxy.test:3128/");
  expect(machineProxy(["pypi"])).toBeUndefined();
});

test("a broken settings file is named, and not quoted", async () => {
  machineWith({ ".cargo/config.toml": 'token = "secret' });
  const error = await machineSettings(["cargo"]).catch((it) => it);
  expect(error.message).toMatch(/^Cannot read .*config\.toml: /);
  expect(error.message).not.toContain("secret");
});

test("a private key beside a certificate is not passed on", async () => {
  const folder = folderWith();
  await serveFolder(folder);
  const [key, certificate] = ["key.pem", "cert.pem"].map((it) =>
    readFileSync(join(folder, it), "utf8"),
  );
  machineWith({}, { PIP_CERT: join(folderWith({ "both.pem": key + certificate }), "both.pem") });

  const { certificates } = await machineSettings(["pypi"]);
  expect(certificates).toContain(certificate.trim());
  expect(certificates).not.toContain("PRIVATE KEY");
});

test("Yarn Berry is given only variables that it knows", () => {
  const mirrors = { npm: "http://mirror.test/npm/" };
  const settings = toolSettings({ gateway: "http://127.0.0.1:1", mirrors, folder: "/run" });
  const all = Object.entries({ ...settings.variables, ...settings.proxyVariables });

  expect(Object.fromEntries(all.filter(([name]) => /^yarn_/i.test(name)))).toEqual({
    YARN_HTTP_PROXY: "http://127.0.0.1:1",
    YARN_HTTPS_PROXY: "http://127.0.0.1:1",
    YARN_NPM_REGISTRY_SERVER: "http://mirror.test/npm",
    YARN_UNSAFE_HTTP_WHITELIST: "mirror.test",
  });
});
