// Chooses among the CI jobs those that test the repository.

import type { Command } from "../environment.ts";
import { textsAt } from "../fields.ts";
import { combine, distinct, type Findings } from "../findings.ts";
import { isWithin } from "../paths.ts";
import type { Tree } from "../tree.ts";
import { findingsOf, projectsOf, wantedCommands } from "../workflows/job-findings.ts";
import { type Job, jobsOnChanges } from "../workflows/jobs.ts";
import { lintsBeside } from "../workflows/lint-jobs.ts";
import {
  isSpecial,
  needsBrowser,
  type Reading,
  scoreOf,
  testsOwnWork,
} from "../workflows/ranking.ts";
import { readJob } from "../workflows/read-job.ts";
import { isAboutServices } from "./variables.ts";

export interface WorkflowFindings {
  /** The versions, packages, services and variables of the test job. It has no commands. */
  context?: Findings;
  /** The best test job, with those that test other projects, and with the lint jobs' checks. */
  best?: Findings;
  /** That job on another version from its matrix, and by itself. */
  variants: Findings[];
  /** The lint jobs' checks, each with all that it installs, to go with another setup. */
  lints: Command[];
  /** The tests run under tox or the like. */
  isIsolated: boolean;
}

const MAX_JOBS_TAKEN = 4;

export function readWorkflows(tree: Tree, top: string): WorkflowFindings {
  const readings = withArtifacts(
    jobsOnChanges(tree).map((job) => bestReading(tree, job, top)),
    top,
  );
  const ranked = readings
    .filter(({ job }) => !isSpecial(job))
    .map((reading) => ({ reading, score: scoreOf(reading) }))
    .sort((a, b) => b.score - a.score)
    .map(({ reading }) => reading);
  const [first, ...others] = ranked.filter(testsOwnWork);

  if (!first) {
    // None of its tests can run here, but the job still says what they need.
    const named = ranked.find(
      ({ job, state }) =>
        /test/i.test(job.names.own) || (/^(ci|build)$/i.test(job.id) && state.notes.length > 0),
    );
    for (const note of named?.state.notes ?? []) tree.note(note);
    const context = named && combine(named.state.found);
    if (context && !/test/i.test(named.job.names.own)) {
      context.variables = context.variables.filter(({ name, value }) =>
        isAboutServices(name, value),
      );
    }
    return { context, variants: [], lints: [], isIsolated: false };
  }

  // Each further job must test a project that no better job does.
  const taken = [first];
  const subjectsOf = ({ tests }: Reading): string[] =>
    tests
      .flatMap((it) => projectsOf(tree, it))
      .map(({ language, folder }) => `${language} ${folder}`);
  for (const reading of others
    .filter(({ job, state }) => state.gaps === 0 && !needsBrowser(job))
    .slice(0, 20)) {
    const [subjects, known] = [subjectsOf(reading), taken.flatMap(subjectsOf)];
    const isNew = subjects.length > 0 && !subjects.some((it) => known.includes(it));
    if (isNew && taken.length < MAX_JOBS_TAKEN) taken.push(reading);
  }
  for (const note of taken.flatMap(({ state }) => state.notes)) tree.note(note);

  const [alone = combine(), ...further] = taken.map(({ state, commands }) =>
    findingsOf(state, commands),
  );
  const tested = combine(alone, ...further.map(withOwnVariables));
  const beside = readings.filter(
    (it) => !taken.includes(it) && (!it.tests[0] || it.job.workflow === first.job.workflow),
  );
  const commands = distinct(
    [...lintsBeside(tested, beside), ...tested.commands],
    ({ run, folder, variables }) => JSON.stringify([run, folder, variables]),
  );

  const forTests = first.tests
    .slice(0, 1)
    .flatMap(({ variables, source }) =>
      Object.entries(variables).map(([name, value]) => ({ name, value, source })),
    );
  return {
    context: combine({ ...tested, commands: [] }, { variables: forTests }),
    best: { ...tested, commands },
    variants: [
      ...onOtherVersion(tree, first.job, alone, top),
      ...(further.length > 0 ? [alone] : []),
    ],
    lints: lintsBeside({ ...tested, commands: [] }, beside),
    isIsolated: first.tests.every(({ meaning }) => meaning.isIsolated),
  };
}

function readingOf(job: Job, state: Reading["state"], top: string): Reading {
  const isWanted = ({ purpose, folder }: Command): boolean =>
    isWithin(folder, top) || (/install|build/.test(purpose) && isWithin(top, folder));
  const commands = wantedCommands(state).filter(isWanted);
  return { job, state, commands, tests: commands.filter(({ purpose }) => purpose === "test") };
}

/** Some entries of a matrix only build, or only lint. */
function bestReading(tree: Tree, job: Job, top: string): Reading {
  let first: Reading | undefined;
  for (const [at, variant] of job.variants.entries()) {
    const reading = readingOf(
      { ...job, variants: job.variants.slice(at) },
      readJob(tree, job, variant),
      top,
    );
    if (reading.tests.length > 0) return reading;
    first ??= reading;
  }
  return first ?? readingOf(job, readJob(tree, job, {}), top);
}

/** A job that downloads what an earlier job built must build it for itself. */
function withArtifacts(readings: Reading[], top: string): Reading[] {
  return readings.map((reading) => {
    const { job, state } = reading;
    if (!state.download) return reading;

    const needs = textsAt(job.definition, "needs");
    const builds = readings
      .filter((it) => it.job.workflow === job.workflow && needs.includes(it.job.id))
      .flatMap((it) => it.state.commands.filter(({ purpose }) => purpose === "build"))
      .slice(0, 10);
    if (builds.length === 0) {
      state.noteAt(state.download)(
        "the download of an artifact was left out, because no step was found that builds it.",
      );
      state.gaps++;
    }
    for (const { meaning, source } of builds) state.provide(meaning, source);
    state.commands.splice(
      state.commands.findIndex(({ purpose }) => purpose !== "install"),
      0,
      ...builds,
    );
    return readingOf(job, state, top);
  });
}

/** A test can fail, or hang, on one release of a language alone. */
function onOtherVersion(tree: Tree, job: Job, first: Findings, top: string): Findings[] {
  const versions = ({ toolchains }: Findings): string =>
    String(toolchains.map(({ version }) => version));
  return job.variants
    .slice(1)
    .map((variant) => readingOf(job, readJob(tree, job, variant), top))
    .filter(({ tests, state }) => tests.length > 0 && !state.download)
    .map(({ state, commands }) => findingsOf(state, commands))
    .filter((it) => versions(it) !== versions(first) && !/beta|nightly/.test(versions(it)))
    .slice(0, 1);
}

/** A second job's variables must not reach the first one's commands. */
function withOwnVariables(found: Findings): Findings {
  const shared = Object.fromEntries(found.variables.map(({ name, value }) => [name, value]));
  const commands = found.commands.map((it) => ({
    ...it,
    variables: { ...shared, ...it.variables },
  }));
  return { ...found, variables: [], commands };
}
