import * as z from "zod";
import { egressRule } from "../../config/gateway.ts";
import { numeric } from "../../config/units.ts";
import { UsageError } from "../../errors/errors.ts";
import { short } from "../../gate/text/phrases.ts";
import { digest } from "../../provisioning/digest.ts";
import { latestFixes, namedCommit, type PastCommit } from "../check/history.ts";
import * as print from "../check/print.ts";
import { type Replayed, replay, tryEnvironment } from "../check/try-commit.ts";
import { type Workbench, withWorkbench } from "../check/workbench.ts";
import { checkOptions } from "../client.ts";
import type { Options } from "../lazy.ts";
import { oneLine, paint, printJson } from "../terminal.ts";

const checkFlags = z.object({
  replay: numeric(z.int().min(1).max(1000)).optional(),
  commit: z.array(z.string()).default([]),
  allow: z.array(egressRule).default([]),
  untestedLines: z.boolean().default(false),
  json: z.boolean().default(false),
});
type Flags = z.infer<typeof checkFlags>;

const CLEAR_LINE = "\r\x1b[2K";

export async function check(
  options: Options & { isConfigGiven: boolean },
  target: string,
): Promise<void> {
  const flags = checkOptions(checkFlags, options);
  const replays = flags.replay !== undefined || flags.commit.length > 0;
  if (flags.untestedLines && !replays) {
    throw new UsageError("--untested-lines needs a change to look at. Add --replay or --commit.");
  }

  const stopping = new AbortController();
  const interrupt = (): void => stopping.abort(new Error("Interrupted."));
  for (const name of ["SIGINT", "SIGTERM"]) process.once(name, interrupt);

  const wishes = { ...options, target, allowed: flags.allow, stopping, progress: showProgress };
  const passed = await withWorkbench(wishes, (bench) =>
    replays ? replayAll(bench, flags) : checkTip(bench, flags),
  ).finally(endProgress);
  if (!passed) process.exitCode = 1;
}

async function checkTip(bench: Workbench, { json }: Flags): Promise<boolean> {
  const { title, commit, clone } = bench;
  const { tried } = await tryEnvironment(bench, commit);
  endProgress();
  if (json) {
    printJson({ target: title, ...tried });
    return !tried.problem;
  }

  print.heading("Environment", `of ${oneLine(title)} at ${short(commit)}`);
  print.printEnvironment(tried);
  if (tried.commands.length > 0) {
    print.heading("Checks", clone ? "on that commit, without uncommitted changes" : "");
    print.printChecks(tried);
  }
  print.printConclusion(tried);
  return !tried.problem;
}

async function replayAll(bench: Workbench, flags: Flags): Promise<boolean> {
  const { title, commit, mirror } = bench;
  const commits: PastCommit[] = [
    ...(await Promise.all(flags.commit.map((name) => namedCommit(mirror, name)))),
    ...(await latestFixes(mirror, commit, flags.replay ?? 0)),
  ];
  if (commits.length === 0) {
    throw new Error(
      "No commit was found that changes both source and tests. Name one with --commit.",
    );
  }

  const all: Replayed[] = [];
  let shown: string | undefined;
  for (const past of commits) {
    const replayed = await replay(bench, past, flags.untestedLines);
    bench.requester.signal.throwIfAborted();
    all.push(replayed);
    if (flags.json) continue;

    endProgress();
    const { proof } = replayed;
    if (proof && digest(proof.environment) !== shown) {
      shown = digest(proof.environment);
      print.heading("Environment", `of ${oneLine(title)} at ${short(past.parent)}`);
      print.printEnvironment(proof);
    }
    print.heading(print.commitTitle(past));
    print.printReplayed(replayed);
  }

  endProgress();
  if (flags.json) printJson({ target: title, replays: all });
  else print.printTotal(all);
  return all.every(({ outcome }) => outcome === "verified");
}

/** On a terminal, each message takes the place of the last. */
function showProgress(message: string): void {
  const { isTTY, columns } = process.stderr;
  if (!isTTY) console.error(oneLine(message, 500));
  else process.stderr.write(CLEAR_LINE + paint("dim", `${oneLine(message, (columns || 80) - 3)}…`));
}

function endProgress(): void {
  if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
}
