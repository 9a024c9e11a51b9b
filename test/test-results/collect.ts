import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { collectTests } from "../../src/test-results/collector.ts";
import { folderWith } from "../support/folder.ts";

/** Runs a command as the runner does. `results` has each test's status, or its kind of failure. */
export async function collect(root: string, command: string, options = {}) {
  const { folder = "", env = {}, testReport } = options;
  const cwd = join(root, folder);
  const collector = await collectTests({
    command,
    cwd,
    root,
    env: { ...outsideVitest(), CI: "true", ...env },
    scratch: folderWith(),
    testReport,
  });

  const child = spawn("bash", ["-c", collector.command], {
    cwd,
    env: collector.env,
    stdio: ["ignore", "pipe", "pipe"],
  });
  let output = "";
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].on("data", (chunk) => {
      collector.write(chunk, stream);
      output += chunk;
    });
  }
  const [code] = await once(child, "close");
  const exitCode = code ?? 137;
  const run = await collector.finish(exitCode);
  return { run, results: run && summarize(run), exitCode, output };
}

export function summarize({ tests }) {
  return Object.fromEntries(tests.map((it) => [it.id, it.failure?.kind ?? it.status]));
}

function outsideVitest() {
  const isOurs = ([name]) =>
    /^(VITEST|NODE_ENV$|TEST$|npm_(package|lifecycle)|CLAUDECODE|AI_AGENT)/.test(name);
  return Object.fromEntries(Object.entries(process.env).filter((it) => !isOurs(it)));
}
