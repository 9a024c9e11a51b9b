import { errorEvent, MAX_EVENT_LENGTH } from "../../protocol/events.ts";
import { LineReader } from "../../protocol/lines.ts";
import { tail } from "../../text/text.ts";
import { runShell } from "../processes.ts";
import { fullPrompt, type Turn } from "./agent.ts";
import { writeMcpFile } from "./mcp-servers.ts";

/** Any program as an agent. Each line that it prints is a log event; the last ones sum it up. */
export async function run({ job, cwd, env, emit, signal }: Turn): Promise<string> {
  let printed = "";
  const lines = new LineReader(MAX_EVENT_LENGTH, {
    line(message) {
      printed = tail(`${printed}${message}\n`, 2000);
      emit({ type: "log", payload: { level: "info", message } });
    },
    tooLong: () => emit(errorEvent("Skipped a very long line of output.", "long_output")),
  });

  const { exitCode } = await runShell(`exec 2>&1\n${job.command}`, {
    cwd,
    env: { ...env, MCP_CONFIG_FILE: writeMcpFile({ job, env }) },
    signal,
    input: fullPrompt(job),
    onStdout: (chunk) => lines.push(chunk),
  });
  lines.flush();

  if (exitCode !== 0) throw new Error(`It exited with code ${exitCode}.\n${printed}`.trim());
  return printed.trim();
}
