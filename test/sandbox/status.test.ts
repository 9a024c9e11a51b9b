import { expect, test } from "vitest";
import { Sandboxes } from "../../src/jobs/sandboxes.ts";

test.for(["before", "after"])(
  "a look that ends %s a start does not hide that it has started",
  async (when) => {
    let state = "stopped";
    const [looks, starts] = [[], []];
    const sandboxes = new Sandboxes({
      inspect: (_name, seen = { state }) =>
        new Promise((resolve) => looks.push(() => resolve(seen))),
      start: () => new Promise((resolve) => starts.push(resolve)),
    });

    const [start, look] = [sandboxes.start({ name: "a" }), sandboxes.status("a")];
    const steps = [
      () => {
        looks.shift()();
        return look;
      },
      () => {
        state = "running";
        starts.shift()();
        return start;
      },
    ];
    for (const step of when === "before" ? steps : steps.reverse()) await step();

    const next = sandboxes.status("a");
    looks.shift()?.();
    expect(await next).toEqual({ state: "running" });
  },
);
