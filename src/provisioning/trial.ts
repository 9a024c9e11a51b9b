// What a measurement of the base says of a candidate environment. There is no I/O here.
import type { Command, Environment } from "../environment/environment.ts";
import {
  checksOf,
  failedSetup,
  type MeasuredCommand,
  type Measurement,
} from "../store/measurement.ts";
import type { EnvironmentProblem } from "../store/proofs.ts";
import { clip } from "../text/text.ts";
import {
  cannotRun,
  describeLack,
  lackOf,
  lackOfSomeTests,
  problemOf,
  ranTests,
} from "./diagnosis.ts";

export type Trial =
  /** `doubtful`: a test command failed with no sign that a test ran, so another may do better. */
  | { state: "works" | "doubtful"; environment: Environment; notes: string[] }
  | { state: "fails"; problem: EnvironmentProblem; hosts: string[] };

export function judgeTrial(environment: Environment, measured: Measurement): Trial {
  const { deniedHosts } = measured;
  const fails = (command: MeasuredCommand): Trial => ({
    state: "fails",
    problem: problemOf(command, environment, deniedHosts),
    hosts: command.name === "setup" ? deniedHosts : [],
  });
  const unprepared = failedSetup(measured);
  if (unprepared) return fails(unprepared);

  const failed = checksOf(measured).filter(({ exitCode }) => exitCode !== 0);
  const isSet = (run: MeasuredCommand): boolean =>
    environment.verify.some((command) => isExplicit(command) && isRunOf(command, run));

  // A command that a person wrote may well fail on the base for the very reason of the issue.
  const tests = failed.filter(({ purpose }) => purpose === "test");
  const blocked = tests.find((run) => cannotRun(run, !isSet(run)));
  if (blocked) return fails(blocked);

  const dropped = failed.filter(
    (run) =>
      run.purpose === "lint" &&
      !isSet(run) &&
      (run.stopped || cannotRun(run, true) || mentionsAny(run, deniedHosts)),
  );
  const verify = environment.verify.filter((it) => !dropped.some((run) => isRunOf(it, run)));
  return {
    state: tests.every((run) => ranTests(run) || isSet(run)) ? "works" : "doubtful",
    environment: { ...environment, verify },
    notes: [
      ...dropped.map(whyDropped),
      ...tests.flatMap((it) => lackOfSomeTests(it, environment) ?? []).slice(0, 1),
    ],
  };
}

function whyDropped(run: MeasuredCommand): string {
  const lack = lackOf(run, true);
  const cause = lack ? describeLack(lack) : "it could not do its work on the base";
  return `The lint command "${clip(run.partOf ?? run.cmd, 100)}" is left out: ${cause}.`;
}

function isExplicit({ source }: Command): boolean {
  return source.kind === "config" || source.kind === "repository-config";
}

function isRunOf({ run, folder }: Command, measured: MeasuredCommand): boolean {
  return run === (measured.partOf ?? measured.cmd) && folder === measured.folder;
}

function mentionsAny({ output }: MeasuredCommand, hosts: string[]): boolean {
  return hosts.some((host) => output.includes(host.replace(/:\d+$/, "")));
}
