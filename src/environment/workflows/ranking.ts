// How likely a job is to be the one that runs a repository's ordinary tests.

import { listAt, textAt, valueAt } from "../fields.ts";
import { combine } from "../findings.ts";
import { sourceShare } from "../source-share.ts";
import { isOwnWork } from "../sources/manifests.ts";
import { languagesOf } from "./job-findings.ts";
import type { JobState, TakenCommand } from "./job-state.ts";
import { type Job, mayFail } from "./jobs.ts";
import { versionOddness } from "./matrix.ts";

export interface Reading {
  job: Job;
  state: JobState;
  commands: TakenCommand[];
  tests: TakenCommand[];
}

const SPECIAL =
  /\b(e2e|end to end|integration|acceptance|browsers?|playwright|cypress|bench\w*|perf\w*|fuzz\w*|docs?|nightly|beta|canary|miri|msrv|min|minimal|minimum|lowest|oldest|legacy|wasm\w*|sanitizers?|[atm]san|valgrind|cross|downstream|examples?|smoke|alpine|musl|deno|pypy|jruby|graal\w*|android|codeql|sonar\w*|compat\w*|property|32)\b/;
const RELEASING = /\b(release|publish|deploy)\b/;
const ORDINARY = /\b(tests?|ci|build|unit)\b/;

function wordsOf(names: string): string {
  return names.toLowerCase().replace(/[^a-z0-9]+/g, " ");
}

/** Whether a job is for another platform, another kind of test, or a release. */
export function isSpecial({ names, definition, variants }: Job): boolean {
  const [own, workflow] = [wordsOf(names.own), wordsOf(names.workflow)];
  return (
    (SPECIAL.test(own) && !/\bunit\b/.test(own)) ||
    SPECIAL.test(workflow) ||
    RELEASING.test(own) ||
    (RELEASING.test(workflow) && !ORDINARY.test(`${workflow} ${own}`)) ||
    valueAt(definition, "environment") !== undefined ||
    mayFail(definition, variants[0] ?? {})
  );
}

export function needsBrowser({ definition }: Job): boolean {
  const scripts = listAt(definition, "steps").map((step) => textAt(step, "run") ?? "");
  return scripts.some((it) => /\b(playwright|cypress) install\b/.test(it));
}

export function testsOwnWork({ tests }: Reading): boolean {
  return tests.some(({ folder }) => isOwnWork(folder.replace(/(^|\/)(_?build[^/]*|tests?)$/, "")));
}

export function scoreOf({ job, state, tests }: Reading): number {
  const { id, names, definition } = job;
  const { toolchains } = combine(state.found);
  const points: [boolean, number][] = [
    [/test|unit|spec/i.test(names.own), 3],
    [/^(tests?|unit([-_]?tests?)?|build|ci|main|linux|ubuntu)$/i.test(id), 3],
    [/test|\bci\b/i.test(names.workflow), 2],
    [/\b(cover\w*|dist|types?|ssl|tls|docker|native|bun)\b/.test(wordsOf(names.own)), -4],
    [/lint|format|style|quality/i.test(names.own) && !/test/i.test(names.own), -5],
    [tests.some(({ folder }) => folder === ""), 2],
    [valueAt(definition, "container") !== undefined, -2],
    [needsBrowser(job), -8],
    // Gradle's plugins come from a host of their own, so Maven is the surer of the two.
    [toolchains.some(({ name }) => name === "gradle"), -0.25],
  ];
  const earned = points.reduce((sum, [applies, value]) => sum + (applies ? value : 0), 0);
  const oddness = toolchains.map(({ name, version }) => versionOddness(name, version));
  const shares = tests.flatMap(languagesOf).map((it) => sourceShare(state.tree, it));
  // Tests behind make or a script are taken to be those of the main language.
  const share = shares.length > 0 ? Math.max(...shares) : 0.8;
  return earned + 8 * share - 2 * Math.min(4, state.gaps) - Math.max(0, ...oddness) / 2;
}
