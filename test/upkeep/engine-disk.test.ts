import { pino } from "pino";
import { expect, test } from "vitest";
import { SlotPool } from "../../src/concurrency/slot-pool.ts";
import { EngineDisk } from "../../src/upkeep/engine-disk.ts";
import { folderWith } from "../support/folder.ts";

test("no run starts while the engine's own disk is short of room", async () => {
  const config = { data_dir: folderWith(), min_free_disk: 2 ** 60 };
  const slots = new SlotPool(
    () => 3,
    () => 0,
  );
  // Any folder on another file system than the data folder's will do.
  const runtime = { checkEngine: async () => ({ localFolder: "/dev" }) };
  const log = pino({ level: "silent" });
  const disk = new EngineDisk({ config: () => config, slots, sandboxes: { runtime }, log });

  await disk.look();
  expect(slots.capacity()).toBe(0);
  expect(disk.troubles()).toMatchObject([{ detail: expect.stringContaining("is free in /dev") }]);

  config.min_free_disk = 0;
  await disk.look();
  expect([slots.capacity(), disk.troubles()]).toEqual([3, []]);
});
