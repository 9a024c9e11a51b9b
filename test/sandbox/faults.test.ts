// Sandboxes that cannot start, or that must be stopped, on a real engine.
import { randomBytes } from "node:crypto";
import Docker from "dockerode";
import { expect, onTestFinished } from "vitest";
import { trySandbox } from "../../src/cli/first-run/trial-sandbox.ts";
import { configSchema } from "../../src/config/schema.ts";
import { explain } from "../../src/errors/errors.ts";
import { createRuntime } from "../../src/sandbox/create-runtime.ts";
import { execute } from "../../src/sandbox/exec.ts";
import { container, containerTest } from "../support/world.ts";

async function open() {
  const instance = randomBytes(6).toString("hex");
  const config = configSchema(() => undefined).parse({ defaults: { agent: "builtin" } });
  const runtime = await createRuntime(config, instance);
  const image = await runtime.ensureImage(undefined, () => {});
  const spec = { name: `faults-${instance}`, owner: "test", image, limits: config.defaults.limits };
  onTestFinished(() => runtime.remove(spec.name));
  return { runtime, spec, reopen: () => createRuntime(config, instance) };
}

containerTest("an image that cannot run the runner is shown in its own words", async () => {
  const { runtime, spec } = await open();
  const docker = new Docker();
  const source = await docker.createContainer({ Image: spec.image });
  const { Id } = await source.commit({ changes: 'CMD ["/lib/ld-missing.so"]' });
  await source.remove();
  onTestFinished(() => docker.getImage(Id).remove({ noprune: true }));

  expect(await trySandbox(runtime, { ...spec, image: Id }).catch(explain)).toMatch(
    /exited as it started, with code 127: .*ld-missing.so.*No such file.*Check `image`/,
  );
  expect(await runtime.list()).toEqual([]);
});

containerTest("a sandbox that writes more than limits.disk is stopped, and says why", async () => {
  const { runtime, spec, reopen } = await open();
  await runtime.start({ ...spec, limits: { ...spec.limits, disk: 4 * 2 ** 20 } });
  const write = (name) =>
    execute(container(spec.name), ["sh", "-c", `head -c 3M /dev/urandom >/tmp/${name}`]);

  await write("a");
  expect(await runtime.enforceDiskLimits()).toEqual([]);
  await write("b");
  expect(await runtime.enforceDiskLimits()).toMatchObject([{ name: spec.name }]);

  const restarted = await reopen();
  await expect
    .poll(() => restarted.inspect(spec.name))
    .toMatchObject({ problem: { reason: expect.stringMatching(/wrote 6.*`limits.disk` is 4/) } });
});
