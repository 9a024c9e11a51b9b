// What `check` finds out. `--json` prints these records as they are.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { repoFile } from "../../config/settings.ts";
import { YamlFile } from "../../config/yaml-file.ts";
import type { BuiltEnvironment } from "../../environment/built.ts";
import type { ExplicitSettings } from "../../environment/detect.ts";
import { PermanentError, UsageError } from "../../errors/errors.ts";
import { reportCommands } from "../../gate/reported-command.ts";
import { runGate } from "../../gate/run-gate.ts";
import { gateSummary, isVerified } from "../../gate/text/summary.ts";
import { findUntestedLines } from "../../gate/untested-lines.ts";
import { inline } from "../../github/markdown.ts";
import { baseResultsId } from "../../provisioning/base-results.ts";
import { REPOSITORY_FILE, readExplicitSettings } from "../../provisioning/candidates.ts";
import { provision } from "../../provisioning/provision.ts";
import type {
  GateReport,
  ReportedCommand,
  Sample,
  UntestedLines,
} from "../../store/gate-report.ts";
import type { Proof } from "../../store/proofs.ts";
import { readTextFile } from "../../text/text.ts";
import type { PastCommit } from "./history.ts";
import type { Workbench } from "./workbench.ts";

export interface Tried extends Omit<Proof, "repo" | "key" | "at"> {
  /** What was run to prove it, on `commit`. */
  commands: ReportedCommand[];
  failing: Sample<string>;
}

export interface Replayed extends PastCommit {
  /** `not_verified` is a pull request too, but one that says so. */
  outcome: "verified" | "not_verified" | "gate_failed" | "no_environment" | "error";
  /** One line of Markdown. */
  summary: string;
  seconds: number;
  proof?: Tried;
  report?: GateReport;
  untestedLines?: UntestedLines;
}

export async function tryEnvironment(
  bench: Workbench,
  commit: string,
): Promise<{ tried: Tried; built?: BuiltEnvironment }> {
  const { requester, parts } = bench;
  const { caller } = requester;
  const provided = await provision(
    { commit, explicit: await explicitAt(bench, commit) },
    requester,
    parts,
  );
  const stored = parts.store.proofs.get(caller.repo);
  if (!stored) throw new Error("The proof was not stored.");

  const { repo: _repo, key: _key, at: _at, ...proof } = stored;
  const none = { count: 0, items: [] };
  if (provided.state !== "ready") {
    return { tried: { ...proof, ...provided, commands: [], failing: none } };
  }

  const { built, alreadyRed } = provided;
  const [measured] = parts.store.baseResults.nearest(
    baseResultsId(built, caller, proof.commit, parts),
  );
  const judged = (measured?.commands ?? []).map((run) => ({
    run,
    outcome: run.exitCode === 0 ? ("passed" as const) : ("failed" as const),
  }));
  const commands = reportCommands(judged, []);
  return { tried: { ...proof, commands, failing: alreadyRed?.tests ?? none }, built };
}

/** Takes a commit through the gate, as if an agent had written it on its parent. */
export async function replay(
  bench: Workbench,
  past: PastCommit,
  withLines: boolean,
): Promise<Replayed> {
  const { requester, parts } = bench;
  const startedAt = Date.now();
  const ended = (found: Omit<Replayed, keyof PastCommit | "seconds">): Replayed => ({
    ...past,
    seconds: Math.round((Date.now() - startedAt) / 1000),
    ...found,
  });

  try {
    const { tried: proof, built } = await tryEnvironment(bench, past.parent);
    if (!built)
      return ended({
        outcome: "no_environment",
        summary: "No environment works on its parent",
        proof,
      });

    const report = await runGate({ built, base: past.parent, head: past.commit }, requester, parts);
    const untestedLines = withLines
      ? await findUntestedLines({ built, report }, requester, parts)
      : undefined;
    const outcome = isVerified(report)
      ? "verified"
      : report.passed
        ? "not_verified"
        : "gate_failed";
    return ended({ outcome, summary: gateSummary(report), proof, report, untestedLines });
  } catch (error) {
    if (error instanceof UsageError)
      return ended({ outcome: "error", summary: inline(error.message, 1000) });
    if (!(error instanceof PermanentError)) throw error;
    return ended({ outcome: "error", summary: `${inline(error.message, 1000)} ${error.advice}` });
  }
}

/** A clone's settings are read from its work tree, so that they can be tried before a commit. */
async function explicitAt(
  { clone, mirror, requester }: Workbench,
  commit: string,
): Promise<ExplicitSettings> {
  const config = requester.caller.settings();
  const file = clone && join(clone.root, REPOSITORY_FILE);
  if (!file || !existsSync(file)) return readExplicitSettings(mirror, commit, config);
  return { config, repository: new YamlFile(REPOSITORY_FILE, readTextFile(file)).check(repoFile) };
}
