// The checks of other jobs that can run in the test job's environment.
import type { Command } from "../environment.ts";
import { combine, distinct, type Findings } from "../findings.ts";
import { isOwnWork } from "../sources/manifests.ts";
import { languagesOf, withoutMeaning } from "./job-findings.ts";
import type { TakenCommand } from "./job-state.ts";
import { isSpecial, type Reading } from "./ranking.ts";

const MAX_LINTS = 4;

export function lintsBeside(tested: Findings, others: Reading[]): Command[] {
  const usable = others.filter(({ job, state }) => {
    const { toolchains } = combine(state.found);
    const isUnreleased = toolchains.some(({ version }) => /nightly|beta/.test(version ?? ""));
    return !isSpecial(job) && state.gaps === 0 && !isUnreleased;
  });
  // A job that is named for linting comes before one that compiles each set of features.
  const isNamed = ({ job }: Reading): number =>
    Number(/lint|f(or)?ma?t|clippy|typ|style/i.test(job.names.own));
  const lints = usable
    .toSorted((a, b) => isNamed(b) - isNamed(a))
    .flatMap((it) => lintsOf(it, tested));
  return distinct(lints, ({ run, folder }) => `${folder} ${run}`).slice(0, MAX_LINTS);
}

/**
 * A lint job's own tools are installed as a part of its command, so that the gate can drop a lint
 * that cannot run and keep the rest.
 */
function lintsOf({ state, commands }: Reading, tested: Findings): Command[] {
  const canRun = ({ meaning: { toolchains = [], packages = [] } }: TakenCommand): boolean =>
    toolchains.every(({ name }) => tested.toolchains.some((it) => it.name === name)) &&
    packages.length === 0;
  const isDone = ({ run, folder, meaning }: TakenCommand): boolean => {
    const there = tested.commands.filter((it) => it.folder === folder);
    // A lock file has the linters too, except in Python, where each job picks its own groups.
    const isSameInstall =
      meaning.role === "install" && meaning.installs?.some((it) => it !== "python");
    return there.some((it) => it.run === run || (isSameInstall && it.purpose === "install"));
  };
  const own = state.found.variables
    .filter(
      (it) => !tested.variables.some(({ name, value }) => name === it.name && value === it.value),
    )
    .map(({ name, value }) => [name, value]);

  return commands.flatMap((command, at) => {
    if (
      command.purpose !== "lint" ||
      /^for /m.test(command.run) ||
      isDone(command) ||
      !isOwnWork(command.folder)
    )
      return [];
    const before = commands
      .slice(0, at)
      .filter((it) => /install|build/.test(it.purpose) && !isDone(it));
    // These would take minutes, or would take out of the environment what the tests need.
    const isHeavy = (it: TakenCommand): boolean =>
      it.folder !== command.folder ||
      languagesOf(it).includes("rust") ||
      /\n|\bsync\b|pip install.* \.(\[|$| )/.test(it.run);
    if (before.some(isHeavy) || ![...before, command].every(canRun)) return [];

    const run = [...before, command].map((it) => it.run).join(" && ");
    return [
      {
        ...withoutMeaning(command),
        run,
        variables: { ...Object.fromEntries(own), ...command.variables },
      },
    ];
  });
}
