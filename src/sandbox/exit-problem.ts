// Why a sandbox stopped, where its exit code alone would tell a person nothing.
import type Docker from "dockerode";
import { clip } from "../text/text.ts";
import type { Problem } from "./runtime.ts";

/** Of the loader, of the init process, and of an instruction that the processor lacks. */
const FAILED_STARTS = [1, 126, 127, 132];
const START_MS = 10_000;
const FRAME_HEADER_BYTES = 8;

/** For a container whose runner never came up, such as on a base image with no glibc. */
export async function startProblem(
  container: Docker.Container,
  { ExitCode, StartedAt, FinishedAt }: Docker.ContainerInspectInfo["State"],
): Promise<Problem | undefined> {
  const livedMs = Date.parse(FinishedAt) - Date.parse(StartedAt);
  if (!FAILED_STARTS.includes(ExitCode) || livedMs > START_MS) return undefined;

  const words = unframe(await container.logs({ stdout: true, stderr: true, tail: 20 }));
  const said = clip(words.replace(/\s+/g, " ").trim(), 400) || "It printed nothing.";
  return {
    reason: `The sandbox exited as it started, with code ${ExitCode}: ${said}`,
    advice:
      "Check `image`. It must be for the engine's processor, and have glibc 2.28 or later and libstdc++, so not Alpine. `issuedock doctor` tries it.",
  };
}

/** The log of a container with no terminal comes in frames. */
function unframe(log: Buffer): string {
  const parts: Buffer[] = [];
  for (let at = 0; at + FRAME_HEADER_BYTES <= log.length; ) {
    const start = at + FRAME_HEADER_BYTES;
    at = start + log.readUInt32BE(at + 4);
    parts.push(log.subarray(start, at));
  }
  return Buffer.concat(parts).toString();
}
