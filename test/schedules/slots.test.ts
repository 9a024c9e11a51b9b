import { expect, onTestFinished, test, vi } from "vitest";
import { SlotPool } from "../../src/concurrency/slot-pool.ts";

test("jobs take slots in order, and after a long wait before the next run", async () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers());

  let runs = 1;
  const slots = new SlotPool(
    () => 1,
    () => runs,
  );
  const done = [];
  const job = (name, signal = new AbortController().signal) =>
    slots.withSlot(signal, async () => done.push([name, slots.borrowed]));

  const jobs = Promise.allSettled([job("first"), job("gone", AbortSignal.abort()), job("second")]);
  await new Promise(setImmediate);
  expect(slots.capacity()).toBe(1);

  vi.setSystemTime(Date.now() + 60_000);
  await expect.poll(() => slots.capacity()).toBe(0);
  expect(done).toEqual([]);

  runs = 0;
  await jobs;
  expect(done).toEqual([
    ["first", 1],
    ["second", 1],
  ]);
  expect(slots.capacity()).toBe(1);
});
