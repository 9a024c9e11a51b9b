// What an install needs of the machine, and the files that keep it running.
import { chmodSync, existsSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { writeAddress } from "../../src/cli/address.ts";
import { systemdUnit } from "../../src/cli/systemd-unit.ts";
import { packageFile } from "../../src/config/package-files.ts";
import { lockDataDir } from "../../src/store/lock.ts";
import { issuedock } from "../support/cli.ts";
import { folderWith } from "../support/folder.ts";
import { localServer } from "../support/local-server.ts";

test("nothing that is installed with the package needs an install script", () => {
  const { packages } = JSON.parse(readFileSync(packageFile("package-lock.json"), "utf8"));
  const scripted = Object.keys(packages).filter(
    (path) => !packages[path].dev && packages[path].hasInstallScript,
  );
  // Its script compiles only on a platform for which it has no binary.
  expect(scripted.filter((path) => !path.endsWith("@photostructure/sqlite"))).toEqual([]);
  expect(existsSync(packageFile("node_modules/@photostructure/sqlite/build"))).toBe(false);
});

test("an old Node is told so in one line", async () => {
  const pretend = 'Object.defineProperty(process.versions, "node", { value: "18.20.8" });';
  const folder = folderWith({ "old.cjs": pretend });
  const env = { NODE_OPTIONS: `--require ${join(folder, "old.cjs")}` };

  expect(await issuedock(folder, ["--help"], { env })).toMatchObject({
    exitCode: 1,
    stdout: "",
    stderr: "issuedock needs Node 20.19 or later, and this is Node 18.20.8.",
  });
});

test("an error comes with its advice", async () => {
  const folder = folderWith();
  const env = { DOCKER_HOST: `unix://${join(folder, "none.sock")}` };
  const { stderr } = await issuedock(folder, ["image", "build"], { env });
  expect(stderr).toMatch(/^No Docker engine answers at .*none.sock.* Start Docker/);
});

test("service prints a unit for this install, and keeps secrets out of it", async () => {
  const folder = realpathSync(folderWith({ "issuedock.yaml": "repos: [acme/shop]" }));
  const env = {
    GITHUB_TOKEN: "only-in-the-shell",
    HTTPS_PROXY: "http://me:hunter2@proxy.test",
    DOCKER_HOST: "ssh://far.test",
  };
  const { stdout, stderr } = await issuedock(folder, ["service"], { env });

  const program = realpathSync(packageFile("dist/cli/main.js"));
  expect(stdout).toContain(`ExecStart="${process.execPath}" "${program}" "serve" "--config"`);
  expect(stdout).toContain(`ReadWritePaths="${folder}/.issuedock"`);
  expect(stdout).toContain('Environment="DOCKER_HOST=ssh://far.test"');
  expect(stdout + stderr).not.toMatch(/only-in-the-shell|hunter2/);
  expect(stderr).toContain("issuedock secrets set GITHUB_TOKEN");
  expect(stderr).toContain("HTTPS_PROXY is not in the unit");
});

test("a unit takes odd paths literally", () => {
  const folder = '/home/me/100% "$real"';
  const paths = { node: "/node", program: `${folder}/main.js`, folder, dataDir: folder };
  const unit = systemdUnit({ user: "me", variables: {}, ...paths });

  expect(unit).toContain('WorkingDirectory=/home/me/100%% "$real"\n');
  expect(unit).toContain('ExecStart="/node" "/home/me/100%% \\"$$real\\"/main.js" "serve"\n');
});

test("a command that cannot reach the orchestrator says where to run it", async () => {
  const folder = folderWith({ "issuedock.yaml": "data_dir: ." });
  const { url } = await localServer((request) => request.socket.destroy());
  const lock = lockDataDir(folder);
  writeAddress(folder, { url, token: "t" });

  expect((await issuedock(folder, ["health"])).stderr).toContain("docker compose exec");
  lock.release();
});

test("the container copies the data of an earlier Compose file once, and whole", async () => {
  const old = folderWith({ "issuedock.yaml": "old ", ".issuedock/issuedock.db": "runs" });
  const bin = folderWith({ issuedock: '#!/bin/sh\necho "$@" $(cat issuedock.yaml .issuedock/*)' });
  chmodSync(join(bin, "issuedock"), 0o755);
  const env = { ISSUEDOCK_OLD_DATA: old, PATH: `${bin}:${process.env.PATH}` };
  const enter = (cwd, command) =>
    execa("sh", [packageFile("deploy/entrypoint.sh"), command], { cwd, env, reject: false });

  const volume = folderWith();
  expect((await enter(volume, "init")).stderr).toContain("Your data is still in ./data");
  expect((await enter(volume, "serve")).stdout).toBe("serve old runs");
  writeFileSync(join(volume, "issuedock.yaml"), "new ");
  expect((await enter(volume, "serve")).stdout).toBe("serve new runs");

  const interrupted = folderWith({ ".copying": "", "issuedock.yaml": "o" });
  expect((await enter(interrupted, "serve")).stdout).toBe("serve old runs");
});
