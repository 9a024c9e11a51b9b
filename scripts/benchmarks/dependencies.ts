import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import Docker from "dockerode";
import { execa } from "execa";
import { inOrder } from "../../src/demo/scripted-model.ts";
import { type Figure, until } from "./figure.ts";
import { type Rig, withRig } from "./rig.ts";
import { labelToRequest, settled } from "./start.ts";

const PACKAGES = 320;
const FILES_PER_PACKAGE = 30;

/** The second run of a repository with many npm dependencies, beside its first. */
export async function dependencies(): Promise<Figure[]> {
  const archives = await makePackages();
  const registry = createServer((request, response) =>
    response.end(archives.get(request.url?.slice(1) ?? "")),
  );
  // Loopback too, but not in a sandbox's NO_PROXY.
  await once(registry.listen(0, "127.0.0.2"), "listening");
  const url = `http://127.0.0.2:${(registry.address() as AddressInfo).port}`;

  const manifest = {
    dependencies: Object.fromEntries([...archives.keys()].map((name) => [name, "1.0.0"])),
  };
  const locked = [...archives].map(([name, archive]) => {
    const integrity = `sha512-${createHash("sha512").update(archive).digest("base64")}`;
    return [`node_modules/${name}`, { version: "1.0.0", resolved: `${url}/${name}`, integrity }];
  });
  const files = {
    ".npmrc": "audit=false\nupdate-notifier=false\n",
    ".gitignore": "node_modules\n",
    "package.json": JSON.stringify(manifest),
    "package-lock.json": JSON.stringify({
      lockfileVersion: 3,
      packages: { "": manifest, ...Object.fromEntries(locked) },
    }),
  };
  const defaults = {
    warm: 0,
    egress: ["npm"],
    verify: "date +%s%3N && test -f node_modules/part-7/0.js",
  };

  try {
    return await withRig({ files, defaults, env: { npm_config_registry: url } }, async (rig) => {
      rig.model.script = inOrder({ shell: "echo $ISSUE_NUMBER > changed-$ISSUE_NUMBER" });
      const cold = await rig.serve();
      const first = await measureRun(rig, 0);
      await until("the snapshot", () => hasSnapshot(rig));
      const fromSnapshot = await measureRun(rig, 0);
      await cold.stop();

      await rig.serve({ warm: 1 });
      await settled(rig, 1);
      const second = await measureRun(rig, 1);

      const figure = (what: string, value: number, baseline: number): Figure => ({
        name: `Later run, ${PACKAGES} dependencies: ${what}`,
        ...{ unit: "ms", value, baseline, target: { most: 0.2, ofRatio: true } },
      });
      return [
        figure("first model request", second.agent, first.agent),
        { ...figure("the same, warm: 0", fromSnapshot.agent, first.agent), target: undefined },
        figure("the gate's start", second.gate, first.gate),
      ];
    });
  } finally {
    registry.close().closeAllConnections();
  }
}

async function measureRun(rig: Rig, warm: number): Promise<{ agent: number; gate: number }> {
  const { ms, issue } = await labelToRequest(rig);
  const run = await rig.reaches(issue, "review");

  const states = rig.project.store.events.read({ run: run.id, type: ["run.state"] });
  const verifyingAt = Date.parse(
    states.find(({ payload }) => payload.phase === "verifying")?.ts ?? "",
  );
  const verifyBeganAt = Number(
    run.pullRequest?.shows?.gate?.commands.find(({ name }) => name === "verify")?.output,
  );

  rig.repo.pulls().at(-1)?.merge();
  await settled(rig, warm);
  return { agent: ms, gate: verifyBeganAt - verifyingAt };
}

/** It is made, and the sandbox that it was made from is gone. */
async function hasSnapshot({ project, runtime }: Rig): Promise<boolean> {
  const filters = { label: [`issuedock.instance=${project.instance()}`] };
  return (
    (await new Docker().listImages({ filters })).length > 0 && (await runtime.list()).length === 0
  );
}

async function makePackages(): Promise<Map<string, Uint8Array>> {
  const dir = mkdtempSync(join(tmpdir(), "issuedock-bench-"));
  const archives = new Map<string, Uint8Array>();
  mkdirSync(join(dir, "package"));

  for (let file = 0; file < FILES_PER_PACKAGE; file++) {
    writeFileSync(join(dir, `package/${file}.js`), `// ${randomBytes(3000).toString("hex")}\n`);
  }
  for (let n = 0; n < PACKAGES; n++) {
    writeFileSync(
      join(dir, "package/package.json"),
      JSON.stringify({ name: `part-${n}`, version: "1.0.0" }),
    );
    archives.set(
      `part-${n}`,
      (
        await execa("tar", ["-cz", "package"], {
          cwd: dir,
          encoding: "buffer",
          stripFinalNewline: false,
        })
      ).stdout,
    );
  }
  rmSync(dir, { recursive: true });
  return archives;
}
