// The same suite runs against a swarm in test/swarm/.
import { describe, expect, onTestFinished, test } from "vitest";
import { openRuntime, reachRunner, runtimeContract } from "../support/runtime-contract.ts";

describe("process", () => runtimeContract({ runtime: "process" }));

describe.skipIf(process.env.ISSUEDOCK_TEST_RUNTIME === "process")("docker", () => {
  runtimeContract({ runtime: "docker" });

  test("a claimed sandbox is found by its new name after a restart", async () => {
    const { runtime, reopen, spec, started } = await openRuntime({ runtime: "docker" });
    const warm = await started(await spec("warm", "warm"));
    const name = `${warm.name}-any-name`;
    onTestFinished(() => runtime.remove(name));

    await runtime.claim(warm.name, name);
    expect(await (await reopen()).list()).toEqual([{ name, owner: "warm" }]);
  });

  test("usage is measured while a sandbox runs", async () => {
    const { runtime, spec, started } = await openRuntime({ runtime: "docker" });
    const { name, limits } = await started(await spec());
    await reachRunner(() => runtime.connect(name));

    const usage = await runtime.usage(name);
    expect(usage.memoryLimitBytes).toBe(limits.memory);
    expect(usage.memoryBytes).toBeGreaterThan(2 ** 20);
    expect(usage.cpuPercent).toBeGreaterThanOrEqual(0);

    await runtime.park(name);
    expect(await runtime.usage(name)).toBeUndefined();
  });
});
