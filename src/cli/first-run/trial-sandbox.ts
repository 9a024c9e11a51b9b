// Only a real sandbox shows whether the engine, its OCI runtime and the image work together.
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, PermanentError } from "../../errors/errors.ts";
import { serveTunnel } from "../../gateway/tunnel.ts";
import { CONTROL } from "../../protocol/control.ts";
import type { Runtime, SandboxSpec } from "../../sandbox/runtime.ts";

const TIMEOUT_MS = 60_000;

/** Starts a sandbox, waits for its runner to call through the tunnel, and removes it. */
export async function trySandbox(runtime: Runtime, spec: SandboxSpec): Promise<void> {
  // An earlier trial may have been interrupted.
  await runtime.remove(spec.name);
  try {
    await runtime.start(spec).catch((error) => {
      throw error instanceof PermanentError ? error : refusal(messageOf(error).trim());
    });
    await untilAnswered(runtime, spec.name);
    await runtime.checkFilesAreKept?.(spec.name);
  } finally {
    await runtime.remove(spec.name);
  }
}

function refusal(words: string): PermanentError {
  const isOfLimits = /controller|(cpu|memory|pids)\.max/i.test(words);
  return new PermanentError(
    `The engine cannot start a sandbox: ${words}`,
    isOfLimits
      ? "Delegate that cgroup controller to the engine's user, or list the limit in `engine.unenforced_limits`."
      : "Check the engine's log, and that `docker run --init` works on it.",
  );
}

async function untilAnswered(runtime: Runtime, name: string): Promise<void> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  let obstacle = "Its runner did not call.";

  while (!signal.aborted) {
    try {
      if (await dial(runtime, name, signal)) return;
    } catch (error) {
      obstacle = messageOf(error);
    }

    const status = await runtime.inspect(name);
    if (status.state === "pending") obstacle = status.reason;
    if (status.state === "stopped") {
      const { reason, advice } = status.problem ?? {
        reason: `The sandbox exited as it started, with code ${status.exitCode}.`,
        advice: "Check `image` and `limits.memory`.",
      };
      throw new PermanentError(reason, advice);
    }
    await sleep(200);
  }
  throw new PermanentError(
    `A sandbox did not answer within a minute: ${obstacle}`,
    "Check that `docker exec -i` works on this engine, and that no proxy in front of it blocks that.",
  );
}

/** Whether the runner opened its control channel before the tunnel broke. */
async function dial(runtime: Runtime, name: string, signal: AbortSignal): Promise<boolean> {
  const answered = new AbortController();
  await serveTunnel(
    await runtime.connect(name),
    (authority) => authority === CONTROL && answered.abort(),
    AbortSignal.any([signal, answered.signal]),
  );
  return answered.signal.aborted;
}
