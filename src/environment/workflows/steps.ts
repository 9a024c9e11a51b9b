// Reads the steps of a job, or of a composite action in the repository.
import { clip } from "../../text/text.ts";
import { REASONS, roleOfName } from "../commands/meaning.ts";
import type { Source } from "../environment.ts";
import { entriesAt, listAt, textAt, textMapAt, valueAt } from "../fields.ts";
import { isForTheRunner } from "../sources/variables.ts";
import { readAction } from "./actions.ts";
import { type Contexts, fill, fillValue, holds, isKnown, SECRET, UNKNOWN } from "./expressions.ts";
import type { JobState } from "./job-state.ts";
import { mayFail, variablesOf } from "./jobs.ts";
import { readScript } from "./script.ts";

const MAX_STEPS = 100;
const MAX_ACTION_DEPTH = 3;

interface StepList {
  steps: unknown[];
  sourceOf(index: number): Source;
  contexts: Contexts;
  /** The job's `defaults.run`, which a composite action does not inherit. */
  defaults: Map<string, string>;
  /** Those of the step that called the composite action. */
  variables: Map<string, string>;
  depth: number;
}

export function readSteps(list: StepList, job: JobState): void {
  for (const [index, step] of list.steps.slice(0, MAX_STEPS).entries()) {
    if (!job.tree.spend(2 + job.variables.size / 20)) return;
    const known = {
      ...list.contexts,
      steps: stepsContext(job),
      env: Object.fromEntries([...job.variables, ...list.variables]),
    };
    const variables = new Map([...list.variables, ...variablesOf(step, known)]);
    const contexts = { ...known, env: { ...known.env, ...Object.fromEntries(variables) } };
    if (holds(valueAt(step, "if"), contexts) === false) continue;

    const source = list.sourceOf(index);
    const inputs = new Map(
      [...textMapAt(step, "with")]
        .slice(0, 50)
        .map(([key, it]) => [key.toLowerCase(), fill(it, contexts)]),
    );
    const [action = "", reference = ""] = textAt(step, "uses")?.trim().split("@") ?? [];
    if (/^[.$]\//.test(action)) {
      readLocalAction(action, inputs, source, { ...list, contexts, variables }, job);
      continue;
    }

    const script = action
      ? readAction({ action: action.toLowerCase(), reference, inputs, source }, job)
      : fill(textAt(step, "run") ?? "", contexts);
    if (!script) continue;

    const setting = (key: string): string =>
      fill(textAt(step, key) ?? (action ? "" : list.defaults.get(key)) ?? "", contexts);
    const name = fill(textAt(step, "name") ?? "", contexts);
    const written = setting("working-directory") || job.checkout;
    const folder = job.pathOf(written);
    const needsSecret = [...variables].some(
      ([key, value]) => value.includes(SECRET) && !isOptionalSecret(key),
    );
    const reason =
      (roleOfName(name) === "publish" && !/\btests?\b/i.test(name) && REASONS.publish) ||
      (needsSecret && "it needs a secret") ||
      (!/^((\S*\/)?(ba)?sh\b|$)/.test(setting("shell")) && "it is not a bash script");

    if (reason || folder === undefined) {
      const what = name ? `the step "${clip(name, 60)}"` : "a step";
      const place = isKnown(written)
        ? "it runs outside the repository"
        : "its folder is known only on GitHub";
      job.leaveOut(source, what, reason || place, reason !== REASONS.publish);
    } else {
      readScript(
        {
          script,
          name,
          id: textAt(step, "id"),
          folder,
          variables,
          source,
          mayFail: mayFail(step, contexts),
        },
        job,
      );
    }
  }
}

/** Tests run without the tokens of coverage and cache services, as they do in a fork. */
function isOptionalSecret(name: string): boolean {
  return isForTheRunner(name) && name !== "GITHUB_TOKEN";
}

function stepsContext({ outputs }: JobState): Contexts {
  const stepWith = (known: Map<string, string>): Contexts => ({
    outcome: "success",
    conclusion: "success",
    // A sandbox has no cache to restore.
    outputs: { "*": UNKNOWN, "cache-hit": "", ...Object.fromEntries(known) },
  });
  return {
    ...Object.fromEntries([...outputs].map(([id, it]) => [id, stepWith(it)])),
    "*": stepWith(new Map()),
  };
}

function readLocalAction(
  action: string,
  given: Map<string, string>,
  source: Source,
  caller: StepList,
  job: JobState,
): void {
  const folder = job.pathOf(
    action.startsWith("$") ? `${job.checkout || "."}${action.slice(1)}` : action,
  );
  const path =
    folder === undefined ? undefined : job.tree.first(folder, ["action.yml", "action.yaml"]);
  const document = path ? job.tree.yaml(path) : undefined;
  if (
    !document ||
    textAt(document.data, "runs", "using") !== "composite" ||
    caller.depth >= MAX_ACTION_DEPTH
  ) {
    job.leaveOut(
      source,
      `the action ${action}`,
      "only the steps of a composite action can be read",
      true,
    );
    return;
  }

  const defaults = entriesAt(document.data, "inputs")
    .slice(0, 50)
    .map(([name, it]) => [
      name.toLowerCase(),
      fillValue(textAt(it, "default") ?? "", caller.contexts),
    ]);
  const github = {
    ...(caller.contexts.github as Contexts),
    action_path: `$GITHUB_WORKSPACE/${job.checkout && `${job.checkout}/`}${folder}`,
  };
  readSteps(
    {
      steps: listAt(document.data, "runs", "steps"),
      sourceOf: (index) => ({
        kind: source.kind,
        path,
        line: document.lineOf(["runs", "steps", index]),
      }),
      contexts: { ...caller.contexts, github, inputs: Object.fromEntries([...defaults, ...given]) },
      defaults: new Map(),
      variables: caller.variables,
      depth: caller.depth + 1,
    },
    job,
  );
}
