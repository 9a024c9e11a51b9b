// 20e5887.tar.gz holds two data folders that this release wrote with its own SQLite driver: one
// that `kill -9` left with commits in its write-ahead log, and one from `issuedock backup`.

import { join } from "node:path";
import { execa } from "execa";
import { expect, test } from "vitest";
import { Project } from "../../src/cli/project.ts";
import { Schedules } from "../../src/schedules/schedules.ts";
import { folderWith } from "../support/folder.ts";

async function open(folder: string) {
  const dir = folderWith({ "issuedock.yaml": `data_dir: ${folder}` });
  await execa("tar", ["-xzf", join(import.meta.dirname, "20e5887.tar.gz"), "-C", dir]);
  return new Project(join(dir, "issuedock.yaml"));
}

const BACKED_UP = ["the-database", "the-shop-alone", "käse: 🧀\n"];

test.for([
  ["backup", BACKED_UP],
  ["killed", [...BACKED_UP, "only-in-the-wal"]],
])("the %s folder opens whole", async ([folder, secrets]) => {
  const { store, vault } = await open(folder);
  const values = () => vault.open(vault.list()).map(({ value }) => value);

  expect(store.db.pragma("integrity_check")).toBe("ok");
  expect(values().sort()).toEqual(secrets.toSorted());
  vault.rotate();
  expect(values().sort()).toEqual(secrets.toSorted());
});

test.for(["backup", "killed"])("a check's header in the %s folder is encrypted", async (folder) => {
  const project = await open(folder);
  const { dataDir } = project.file;
  // Reading a locked file would drop this process's locks on it, so another process looks.
  const filesWithIt = async () =>
    (await execa("grep", ["-rl", "stored-in-clear", dataDir], { reject: false })).stdout;
  expect(await filesWithIt()).toContain("issuedock.db");

  const schedules = new Schedules(project);
  schedules.followConfig();
  expect(await filesWithIt()).toBe("");
  expect(schedules.definitionOf(schedules.table.get("up")).http.headers).toEqual({
    "x-api-key": "stored-in-clear",
  });
});
