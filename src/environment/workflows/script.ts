// Goes through a step's script as bash would, and takes the statements that are wanted.

import { clip } from "../../text/text.ts";
import { meaningOf, publishes } from "../commands/classify.ts";
import {
  type Meaning,
  pathFrom,
  REASONS,
  type Role,
  roleOfName,
  together,
} from "../commands/meaning.ts";
import type { Source } from "../environment.ts";
import { parseScript, type Statement } from "../shell/statements.ts";
import { variablesIn } from "../shell/words.ts";
import { isUsable } from "../sources/variables.ts";
import { isKnown, SECRET, UNKNOWN } from "./expressions.ts";
import type { JobState } from "./job-state.ts";
import { linesFor, rewritten } from "./rewrite.ts";
import { changesShell, type Shell, withWorkspace } from "./shell-state.ts";

export interface ScriptStep {
  script: string;
  name: string;
  id?: string;
  folder: string;
  variables: Map<string, string>;
  source: Source;
  /** Its failure does not fail the job. */
  mayFail: boolean;
}

export function readScript(step: ScriptStep, job: JobState): void {
  const statements = job.tree.spend(step.script.length / 200)
    ? parseScript(step.script)
    : undefined;
  if (!statements) {
    job.leaveOut(step.source, "a step", "its script could not be read as bash", true);
  } else if (publishes(step.script)) {
    job.leaveOut(step.source, "a step", REASONS.publish, false);
  } else {
    const shell: Shell = {
      folder: step.folder,
      previous: [],
      variables: step.variables,
      lines: [],
    };
    // Where a step is one unknown command, the step's name is all that says what it is for.
    const named =
      statements.length === 1 ? roleOfName(step.name.replace(/^(run|execute) /i, "")) : undefined;
    readStatements(statements, shell, { ...step, named }, job);
  }
}

function readStatements(
  statements: Statement[],
  shell: Shell,
  step: ScriptStep & { named?: Role },
  job: JobState,
): void {
  for (const statement of statements) {
    if (!job.tree.spend(1 + (job.variables.size + shell.variables.size) / 100)) return;
    if (statement.form === "subshell")
      readStatements(statement.inner, structuredClone(shell), step, job);
    else if (!changesShell(statement, shell, step.id, job))
      readStatement(statement, shell, step, job);
  }
}

function readStatement(
  statement: Statement,
  shell: Shell,
  step: ScriptStep & { named?: Role },
  job: JobState,
): void {
  const { source } = step;
  const variables = new Map([...job.variables, ...shell.variables]);
  const place = { tree: job.tree, folder: shell.folder ?? "", variables };
  const workspace = (text: string): string => withWorkspace(text, place.folder, job.checkout);
  const meanings = statement.commands.map(({ words }) =>
    meaningOf(
      words.map((it) => ({ text: it.text, value: workspace(it.value) })),
      place,
    ),
  );
  const meaning = together(meanings);
  const isOwnProgram = statement.commands.some(({ words }) =>
    /^(\.\/|\w+\/|(ba)?sh$|make$|python|node$|npm$|pnpm$|yarn$)/.test(words[0]?.value ?? ""),
  );
  const role =
    meaning.role === "unknown" && isOwnProgram ? (step.named ?? "unknown") : meaning.role;

  if (role === "nothing" || role === "unavailable") {
    // What a script would install as root, or start with Docker, comes with the environment.
    // A `case` picks between platforms, so its packages are not all wanted.
    const packages = statement.text.startsWith("case ") ? [] : meaning.packages;
    job.provide(
      { ...meaning, packages, toolchains: role === "nothing" ? meaning.toolchains : [] },
      source,
    );
    if (role === "nothing") return;
  }

  const text = workspace(
    [...linesFor(statement, shell), rewritten(statement, meanings, job.noteAt(source))].join("\n"),
  );
  const reason = problemOf(role, text, statement, meanings, shell, step, variables);
  if (reason) {
    const what = `\`${clip(statement.text.split("\n")[0] ?? "", 60)}\``;
    const isCheck = /publish|extra|lint|test|partial/.test(role) || what.includes("check");
    job.leaveOut(source, what, reason, !isCheck);
    return;
  }

  // Without pipefail, `go test | tee log` passes whatever the tests do.
  const isPiped =
    /test|lint/.test(role) && / \| /.test(statement.text) && statement.form !== "simple";
  const own = [...shell.variables].filter(([name, value]) =>
    isUsable(name, value, job.noteAt(source)),
  );
  job.provide(meaning, source);
  job.commands.push({
    purpose: role === "install" || role === "lint" || role === "test" ? role : "build",
    run: isPiped ? `set -o pipefail; ${text}` : text,
    shell: "bash",
    folder: place.folder,
    variables: Object.fromEntries(own.map(([name, value]) => [name, workspace(value)])),
    source,
    meaning: { ...meaning, role },
  });
}

function problemOf(
  role: Role,
  text: string,
  { form, commands }: Statement,
  meanings: Meaning[],
  { folder }: Shell,
  { mayFail }: ScriptStep,
  variables: Map<string, string>,
): string | undefined {
  const used = [
    text,
    ...variablesIn(text).map(
      (name) => variables.get(name) ?? (/^(GITHUB|RUNNER)_/.test(name) ? UNKNOWN : ""),
    ),
  ].join("");
  if (used.includes(SECRET)) return "it needs a secret";

  const refused = Object.entries(REASONS).find(
    ([name]) => name === role || (name !== "unknown" && meanings.some((it) => it.role === name)),
  );
  if (refused) return refused[1];
  if (!isKnown(used)) return "a part of it is known only on GitHub";
  if (folder === undefined) return "it runs outside the repository";
  if (form === "background") return "it runs in the background";
  if ((form === "optional" || mayFail || text.includes("--exit-zero")) && /test|lint/.test(role))
    return "the workflow ignores its failure";
  if (text.length > 4000) return "it is too long";

  const paths = commands.flatMap(({ words }) => words.slice(1).map(({ value }) => value));
  const isOutside = (path: string): boolean =>
    /^(\/(?!tmp\/|dev\/)|\.\.\/)/.test(path) && pathFrom(folder, path) === undefined;
  const isFileCommand = role === "prepare" && meanings.every(({ packages }) => !packages?.length);
  return isFileCommand && paths.some(isOutside) ? "it works outside the repository" : undefined;
}
