import { expect, test } from "vitest";
import { forgiveDowntime, noteServing } from "../../src/runs/downtime.ts";
import { openStore } from "../../src/store/store.ts";
import { folderWith } from "../support/folder.ts";
import { aRun, place } from "../support/run.ts";

const MINUTE = 60_000;

test("the time in which nobody served is taken off a run's clock, once", () => {
  const store = openStore(folderWith(), (it) => it);
  const { id } = store.runs.create(aRun());
  place(store, id, "working");
  noteServing(store, 10 * MINUTE);

  const usedAt = (now) => {
    forgiveDowntime({ store, config: () => ({ repos: [] }) }, now);
    return (now - store.runs.get(id).state.slot.startedAt) / MINUTE;
  };
  expect([usedAt(600 * MINUTE), usedAt(600.25 * MINUTE)]).toEqual([10.5, 10.75]);
});
