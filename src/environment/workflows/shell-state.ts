// The statements that change the shell, or later steps, and run nothing themselves.
import { variableProblem } from "../../config/environment-values.ts";
import { pathFrom } from "../commands/meaning.ts";
import type { Statement } from "../shell/statements.ts";
import { fillVariables, isLiteral } from "../shell/words.ts";
import { isKnown, UNKNOWN } from "./expressions.ts";
import type { JobState } from "./job-state.ts";
import { WORKSPACE } from "./jobs.ts";

export interface Shell {
  /** Undefined once the script has left the repository. */
  folder: string | undefined;
  previous: (string | undefined)[];
  /** The step's own variables, and those that it has exported as plain text. */
  variables: Map<string, string>;
  /** These are run again before each later command that uses one of `names`, or before all. */
  lines: { text: string; names?: string[] }[];
}

const MAX_LINES = 30;

/** Applies `statement` if it is of this kind, and says whether it was. */
export function changesShell(
  statement: Statement,
  shell: Shell,
  stepId: string | undefined,
  job: JobState,
): boolean {
  const { commands, form, text } = statement;
  const known = new Map([...job.variables, ...shell.variables]);
  const plainValue = (written: string): string => {
    const value = fillVariables(written, known).replace(/\$\{GITHUB_WORKSPACE\}/g, WORKSPACE);
    return isLiteral(value.replaceAll(WORKSPACE, "")) ? value : UNKNOWN;
  };

  if (/(>|tee -a)[ "]*\$\{?GITHUB_(ENV|OUTPUT|PATH|STEP_SUMMARY)/.test(text)) {
    if (
      !commands.every(({ words }) => /^(echo|printf|cat|tee|\[|test|)$/.test(words[0]?.value ?? ""))
    )
      return false;
    for (const { words, output = text } of commands) {
      const [, name, written = ""] =
        /^([\w-]+)=(.*)/s.exec(
          words
            .slice(1)
            .map((it) => it.value)
            .join(" "),
        ) ?? [];
      const value = form === "compound" ? UNKNOWN : plainValue(written);
      if (name && output.includes("GITHUB_ENV")) job.variables.set(name, value);
      if (name && stepId && output.includes("GITHUB_OUTPUT")) {
        job.outputs.set(stepId, (job.outputs.get(stepId) ?? new Map()).set(name, value));
      }
    }
    return true;
  }

  const [program, ...args] = commands[0]?.words.map(({ value }) => value) ?? [];
  if (
    /^(cd|pushd|popd)$/.test(program ?? "") &&
    commands.length <= 2 &&
    /^\w+( [^|]*)?(\|\| exit.*)?$/.test(text)
  ) {
    const target = plainValue(args[0] ?? "~");
    if (program === "popd" || target === "-") shell.folder = shell.previous.pop();
    else {
      shell.previous.push(shell.folder);
      shell.folder = target.startsWith(WORKSPACE)
        ? job.pathOf(target)
        : shell.folder === undefined
          ? undefined
          : pathFrom(shell.folder, target);
    }
    return true;
  }
  if (form === "simple" && (program === "source" || program === ".")) {
    const file = plainValue(args[0] ?? "");
    // Profiles in a runner's home only put its own toolchains on the PATH.
    if (isKnown(file) && !file.startsWith("/")) remember(shell, { text });
    return true;
  }

  const assigned = commands.flatMap(({ assignments, words }) => {
    const exported =
      words[0]?.value === "export" ? words.slice(1).filter(({ value }) => value.includes("=")) : [];
    return [
      ...(words.length === 0 ? assignments.map((it) => ({ ...it, isExported: false })) : []),
      ...exported.map(({ value }) => ({
        name: value.split("=")[0] ?? "",
        value: value.replace(/^[^=]*=/, ""),
        isExported: true,
      })),
    ];
  });
  const onlyAssigns = commands.every(({ words }) =>
    /^(export|echo|\[|test|)$/.test(words[0]?.value ?? ""),
  );
  if (assigned.length === 0 || !onlyAssigns) return false;

  const isPlain = form === "simple" && assigned.every(({ value }) => isKnown(plainValue(value)));
  const isLost = !isKnown(text) || assigned.some(({ name }) => variableProblem(name, ""));
  for (const { name, value, isExported } of assigned) {
    if (isPlain && (isExported || known.has(name))) shell.variables.set(name, plainValue(value));
    else if (isLost)
      shell.variables.set(name, variableProblem(name, "") ? "" : isKnown(value) ? UNKNOWN : value);
  }
  const isExported = assigned.some((it) => it.isExported);
  if (!isLost && !(isPlain && isExported))
    remember(shell, { text, names: isExported ? undefined : assigned.map(({ name }) => name) });
  return true;
}

function remember(shell: Shell, line: Shell["lines"][number]): void {
  shell.lines = [...shell.lines, line].slice(-MAX_LINES);
}

/** Writes the runner's paths as a sandbox has them. The checkout's is given from `folder`. */
export function withWorkspace(text: string, folder: string, checkout: string): string {
  const root = folder ? folder.replace(/[^/]+/g, "..") : ".";
  return text
    .replaceAll("${GITHUB_WORKSPACE}", WORKSPACE)
    .replaceAll(checkout ? `${WORKSPACE}/${checkout}` : WORKSPACE, root)
    .replace(/\$(RUNNER_TEMP\b|\{RUNNER_TEMP\})/g, "/tmp")
    .replace(/\$(RUNNER_OS\b|\{RUNNER_OS\})/g, "Linux");
}
