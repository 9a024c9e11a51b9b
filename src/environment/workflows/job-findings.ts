// Turns the steps that were taken from a job into a setup and a verify that are complete.
import type { Command, ToolchainName } from "../environment.ts";
import { combine, commandsOf, distinct, type Findings } from "../findings.ts";
import { upwardsFrom } from "../paths.ts";
import { type Project, projectsIn } from "../sources/manifests.ts";
import { isAboutServices } from "../sources/variables.ts";
import type { Tree } from "../tree.ts";
import type { JobState, TakenCommand } from "./job-state.ts";

const MAX_TESTS = 6;
const MAX_COMMANDS = 30;

const LANGUAGE_OF: Partial<Record<ToolchainName, ToolchainName>> = {
  ...{ npm: "node", pnpm: "node", yarn: "node", bun: "node", uv: "python", poetry: "python" },
  ...{ maven: "java", gradle: "java", cmake: "cc" },
};

/** The languages that a command is known to use. Make, just and Task say nothing about them. */
export function languagesOf({ meaning }: TakenCommand): ToolchainName[] {
  const languages = (meaning.toolchains ?? []).map(({ name }) => LANGUAGE_OF[name] ?? name);
  return [...new Set(languages)].filter((it) => !/^(cc|just|task)$/.test(it));
}

/** The projects that a command works on. */
export function projectsOf(tree: Tree, command: TakenCommand): Project[] {
  const languages = languagesOf(command);
  const around = upwardsFrom(command.folder).flatMap((folder) => projectsIn(tree, folder, ""));
  const nearest = distinct(around, ({ language }) => language);
  return languages.length > 0
    ? nearest.filter(({ language }) => languages.includes(language))
    : nearest.filter(({ folder }) => folder === around[0]?.folder);
}

/** The commands up to the point where the job turns to another configuration, or to packaging. */
export function wantedCommands(job: JobState): TakenCommand[] {
  const all = distinct(job.commands, ({ run, folder, variables }) =>
    JSON.stringify([run, folder, variables]),
  ).slice(0, 100);
  const isTest = ({ purpose }: Command): boolean => purpose === "test";
  const wanted: TakenCommand[] = [];

  for (const [at, command] of all.entries()) {
    const tests = wanted.filter(isTest);
    const isSetup = command.purpose === "install" || command.purpose === "build";
    const sharesLanguage = (other: TakenCommand): boolean =>
      other.folder === command.folder &&
      String(languagesOf(other)) === String(languagesOf(command));
    // All of setup runs before verify, so this would change what the earlier tests run on.
    const isReconfiguring =
      tests.some(sharesLanguage) &&
      (command.purpose === "install" || /\b(cmake|configure|meson)\b/.test(command.run));
    if (isSetup && tests.length > 0 && (isReconfiguring || !all.slice(at).some(isTest))) break;

    if (
      isTest(command) &&
      tests.some(sharesLanguage) &&
      /^\S+( run)? \S*\bcov(erage|er)?\b\S*$/.test(command.run)
    )
      continue;
    if (isTest(command) && tests.length >= MAX_TESTS) {
      job.noteAt(command.source)(
        `only the first ${MAX_TESTS} test commands of the job were taken.`,
      );
      break;
    }
    wanted.push(command);
  }
  return wanted.slice(0, MAX_COMMANDS);
}

export function withoutMeaning({ meaning: _, ...command }: TakenCommand): Command {
  return command;
}

export function findingsOf(job: JobState, commands: TakenCommand[]): Findings {
  const projects = distinct(
    commands.flatMap((it) => projectsOf(job.tree, it)),
    ({ language, folder }) => `${language} ${folder}`,
  );

  // An action may have installed the dependencies, and Go and Cargo fetch theirs unasked.
  const isInstalled = ({ language }: Project): boolean =>
    commands.some(
      ({ meaning }) =>
        meaning.installs?.includes(language) || (language === "python" && meaning.isIsolated),
    );
  const installs = projects
    .filter((it) => !isInstalled(it) && it.language !== "cc" && it.language !== "java")
    .flatMap(({ ways }) =>
      ways[0].commands.filter(({ run }) =>
        /^(?!\S+ run (?!pip)).*\b(install|ci|sync|fetch|download)\b/.test(run),
      ),
    );

  // The manifests name the compiler, and the package manager that hooks call.
  const used = [
    ...job.found.toolchains.map(({ name }) => name),
    ...installs.map(({ run }) => run.split(" ")[0]),
  ];
  const implied = projects.map(({ ways: [{ toolchains, packages }] }) => ({
    toolchains: toolchains.filter(
      ({ name }) => !/^(uv|poetry|maven|gradle)$/.test(name) || used.includes(name),
    ),
    packages,
  }));

  // The agent needs a database's address too, wherever in the job it is set.
  const addresses = commands
    .filter(({ purpose }) => purpose === "test" && job.found.services.length > 0)
    .flatMap(({ variables, source }) =>
      Object.entries(variables).map(([name, value]) => ({ name, value, source })),
    )
    .filter(({ name, value }) => isAboutServices(name, value));

  // A snapshot holds only the installs that come first, and filling a database does not help one.
  const fillsDatabase = ({ meaning }: TakenCommand): boolean =>
    meaning.role === "prepare" && Boolean(meaning.packages?.length);
  const installed = commands.findLastIndex(({ purpose }) => purpose === "install");
  const early = commands.filter((it, at) => at <= installed && !fillsDatabase(it));
  const ordered = [...early, ...commands.filter((it) => !early.includes(it))];

  // A runner's pip is recent, and Debian's does not know dependency groups.
  const newerPip = commands
    .filter(({ run }) => /(?<!uv )\bpip3? install .*--group/.test(run))
    .slice(0, 1)
    .flatMap(({ source }) => commandsOf("", source, [["install", "pip install 'pip>=25.1'"]]));

  const own = {
    variables: addresses,
    commands: [...newerPip, ...installs, ...ordered.map(withoutMeaning)],
  };
  return combine(job.found, own, ...implied);
}

/** Only what installs and builds, for a source that is not about testing. */
export function setupOf(job: JobState): Findings {
  for (const note of job.notes) job.tree.note(note);
  return findingsOf(
    job,
    wantedCommands(job).filter(({ purpose }) => /install|build/.test(purpose)),
  );
}
