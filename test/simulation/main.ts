// `npm run simulate` bundles and runs this. Each core takes a share of the seeds.
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import { formatDuration } from "../../src/config/units.ts";
import { simulate } from "./histories.ts";

if (isMainThread) {
  const options = {
    histories: { type: "string", default: "1000000" },
    seed: { type: "string", default: "0" },
  };
  const { values } = parseArgs({ options });
  const [count, firstSeed] = [values.histories, values.seed].map(Number);
  if (!(count > 0 && Number.isInteger(count) && Number.isInteger(firstSeed))) {
    console.error("Usage: npm run simulate -- [--histories N] [--seed N]");
    process.exit(2);
  }

  const startedAt = Date.now();
  const share = Math.ceil(count / availableParallelism());
  const total = {};

  await Promise.all(
    Array.from({ length: Math.ceil(count / share) }, async (_, at) => {
      const seeds = [firstSeed + at * share, Math.min(share, count - at * share)];
      const worker = new Worker(new URL(import.meta.url), { workerData: seeds });
      const { tally, failure } = await new Promise((resolve, reject) =>
        worker
          .on("message", resolve)
          .on("error", reject)
          .on("exit", () => reject(new Error("A history waits for something that never comes."))),
      );

      if (failure) {
        console.error(failure);
        process.exit(1);
      }
      for (const [name, n] of Object.entries(tally)) total[name] = (total[name] ?? 0) + n;
    }),
  );

  const counts = Object.entries(total).map(([name, n]) => `${n.toLocaleString("en")} ${name}`);
  console.log(`${counts.join(", ")}. No violation, in ${formatDuration(Date.now() - startedAt)}.`);
} else {
  parentPort.postMessage(await simulate(...workerData));
}
