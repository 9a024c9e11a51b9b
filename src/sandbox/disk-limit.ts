// An engine has a quota for a container only on a few file systems, so we measure and stop instead.
import type Docker from "dockerode";
import * as z from "zod";
import { formatSize } from "../config/units.ts";
import { allowing } from "./engine.ts";
import type { Problem } from "./runtime.ts";

/** In bytes. It is on the container, so that it holds across restarts. */
export const DISK_LABEL = "issuedock.disk";

const sized = z.object({ SizeRw: z.number().nullish() });

/** The problem, if these containers have together written more than the limit in `labels`. */
export async function diskProblem(
  labels: Record<string, string>,
  containers: Docker.Container[],
): Promise<Problem | undefined> {
  const limit = Number(labels[DISK_LABEL]);
  if (!limit) return undefined;

  const sizes = await Promise.all(containers.map(bytesWrittenBy));
  const total = sizes.reduce((sum, bytes) => sum + bytes, 0);
  if (total <= limit) return undefined;
  return {
    reason: `The sandbox wrote ${formatSize(total)} to disk, and \`limits.disk\` is ${formatSize(limit)}.`,
    advice: "Raise `limits.disk`, or find what writes so much.",
  };
}

async function bytesWrittenBy(container: Docker.Container): Promise<number> {
  // dockerode's types lack this option of the API.
  const options = { size: true } as Docker.ContainerInspectOptions;
  return sized.parse((await allowing([404], container.inspect(options))) ?? {}).SizeRw ?? 0;
}
