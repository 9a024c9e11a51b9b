// A company's mirrors: of official images, of Debian, and of each ecosystem's registry.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import Docker from "dockerode";
import { execa } from "execa";
import { pack } from "tar-fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { follow } from "../../src/sandbox/engine.ts";
import { defaultBaseImage, openWorkbench } from "../support/built-sandbox.ts";
import { folderWith } from "../support/folder.ts";
import { imageRegistry } from "../support/image-registry.ts";
import { localServer } from "../support/local-server.ts";
import { serveFolder } from "../support/tls-folder.ts";

vi.setConfig({ testTimeout: 900_000 });

const docker = new Docker();

function stubEnv(variables) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
}

/** Leaves an image with an official one's layout in the registry, and not on the engine. */
async function publish(name, instructions) {
  const Dockerfile = `FROM ${await defaultBaseImage()}\n${instructions}`;
  const context = Readable.from(pack(folderWith({ Dockerfile })));
  const built = await follow(docker, await docker.buildImage(context, { t: name }));
  const pushed = await follow(docker, await docker.getImage(name).push({ authconfig: {} }));
  expect([built.failure, pushed.failure]).toEqual([undefined, undefined]);
  await docker.getImage(name).remove();
}

test("official images are preferred, and one that the registry lacks is not asked for again", async () => {
  const redis = { kind: "redis", version: "7", port: 6379 };
  const plain = await (await openWorkbench()).build({ toolchains: ["node@20"], services: [redis] });
  const registry = await imageRegistry();
  const images = `${registry.address}/library`;
  await publish(
    `${images}/node:20-slim`,
    `COPY --from=${plain.image} /opt/toolchains/node /usr/local
    COPY Dockerfile /usr/local/official`,
  );
  await publish(
    `${images}/redis:7`,
    `COPY --from=${plain.services[0].image} /usr/bin/redis-* /usr/local/bin/
    COPY --from=${plain.services[0].image} /usr/lib/*/liblzf.so.1 /usr/lib/*/libjemalloc.so.2 /usr/lib/
    VOLUME /data
    ENTRYPOINT ["docker-entrypoint.sh"]
    CMD ["redis-server"]`,
  );

  // This is registered first, so that it runs after the sandbox has gone.
  const made = [];
  onTestFinished(async () => {
    for (const image of made) await docker.getImage(image).remove();
  });
  const { build, start, messages, instance } = await openWorkbench({ mirrors: { images } });
  const wish = { toolchains: ["node@20"], services: [redis] };
  const built = await build(wish);
  made.push(...(await ownTags(built.image, plain.image)), built.services[0].image);
  made.push(`${images}/node:20-slim`, `${images}/redis:7`);

  expect(built).toMatchObject({ versions: plain.versions, deviations: [] });
  const { sh } = await start(built);
  const script = "ls /opt/toolchains/node/official; npm exec -c 'node -v'; redis-cli ping";
  expect(await sh(script)).toBe(`/opt/toolchains/node/official\nv${plain.versions.node}\nPONG`);
  const filters = { label: [`issuedock.service.instance=${instance}`] };
  const [{ Mounts }] = await docker.listContainers({ filters });
  expect(Mounts).toEqual([]);

  const lacking = { services: [{ ...redis, version: "6" }] };
  expect((await build(lacking)).services[0].image).toBe(plain.services[0].image);
  expect(messages).toContainEqual(expect.stringContaining(`Cannot pull ${images}/redis:6`));
  const said = messages.length;
  await build(lacking);
  expect(await build(wish)).toEqual(built);
  expect(messages.slice(said)).toEqual([]);
});

/** The tags in an image's chain that another's lacks, from the top down. */
async function ownTags(image, other) {
  const tagsOf = async (it) =>
    (await docker.getImage(it).history()).flatMap(({ Tags }) => Tags ?? []);
  const shared = await tagsOf(other);
  return (await tagsOf(image)).filter((tag) => !shared.includes(tag));
}

test("Debian's packages are asked of its mirror, and a failure names the setting", async () => {
  const asked = [];
  const mirror = await localServer((request, response) => {
    asked.push(request.url);
    response.writeHead(404).end();
  }, "127.0.0.2");
  await (await openWorkbench()).build({ toolchains: ["cc"] });
  const { build } = await openWorkbench({ mirrors: { debian: `${mirror.url}/apt/debian/` } });

  await expect(build({ packages: ["never-built"] })).rejects.toMatchObject({
    message: expect.stringMatching(
      /^Cannot install the system packages never-built: .*Release file/s,
    ),
    advice: expect.stringContaining("`mirrors.debian`"),
  });
  expect(asked).toContain("/apt/debian/dists/bookworm/InRelease");
  expect(asked).toContain("/apt/debian-security/dists/bookworm-security/InRelease");
});

test("a mirror's download host is found, its certificate is trusted, and its login stays here", async () => {
  const wheel = "six-9.0-py3-none-any.whl";
  const site = folderWith({
    "six-9.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: six\nVersion: 9.0\n",
    "six-9.0.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "six-9.0.dist-info/RECORD": "",
  });
  await execa("python3", ["-m", "zipfile", "-c", wheel, "six-9.0.dist-info"], { cwd: site });
  const files = await serveFolder(site);
  const logins = [];
  const index = await localServer(({ url, headers }, response) => {
    logins.push(...(headers.authorization ?? []));
    const location = `https://${files.address}/${wheel}`;
    if (url.endsWith(".whl")) response.writeHead(302, { location }).end();
    else response.setHeader("content-type", "text/html").end(`<a href="/${wheel}">${wheel}</a>`);
  }, "127.0.0.2");
  stubEnv({ PIP_INDEX_URL: `http://me:hunter2@${index.address}/simple`, PIP_CERT: files.ca });

  const { build, start } = await openWorkbench();
  const built = await build({ toolchains: ["python@3.11"] });
  expect(built.registries.hosts).toEqual([files.address, index.address].sort());

  const { sh, denied } = await start(built);
  expect(await sh("pip install six")).toContain("Successfully installed six-9.0");
  expect(await sh("env; cat /run/issuedock/tools/*.pem")).not.toContain("hunter2");
  expect([denied, logins]).toEqual([[], []]);
});

test("Bundler and gem install from a mirror, and their programs are on the PATH", async () => {
  const site = folderWith();
  const mirror = await localServer(({ url }, response) => {
    try {
      response.end(readFileSync(join(site, url)));
    } catch {
      response.writeHead(404).end();
    }
  }, "127.0.0.2");
  stubEnv({ BUNDLE_MIRROR__ALL: mirror.url });

  const { build, start } = await openWorkbench();
  const { sh, denied } = await start(await build({ toolchains: ["ruby"] }), {
    "cents.gemspec": `Gem::Specification.new("cents", "1.0") do |it|
      it.summary = it.author = "Cents"; it.files = it.extensions = ["extconf.rb"]; it.executables = ["cents"]
    end`,
    "extconf.rb": 'require "mkmf"; have_header("stdio.h") or abort; create_makefile("cents")',
    "bin/cents": "#!/usr/bin/env ruby\nputs 100",
    "app/Gemfile": 'source "https://gems.test"\ngem "cents"',
  });
  const packed = await sh(`exec 2>/dev/null; mkdir -p site/gems
    { gem build cents.gemspec -o site/gems/cents-1.0.gem; gem generate_index -d site; } >/dev/null
    tar -cC site . | base64`);
  await execa("tar", ["-x"], { cwd: site, input: Buffer.from(packed, "base64") });

  await sh("(cd app; BUNDLE_PATH=vendor bundle install); gem install cents");
  expect([await sh("cents; cd app; BUNDLE_PATH=vendor bundle exec cents"), denied]).toEqual([
    "100\n100",
    [],
  ]);
});
