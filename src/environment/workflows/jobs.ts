// Lists the jobs that a pull request or a push starts, each with the contexts that it would see.
import type { Source } from "../environment.ts";
import { entriesAt, keysAt, listAt, textAt, textMapAt, textsAt, valueAt } from "../fields.ts";
import { join, nameOf } from "../paths.ts";
import type { Tree } from "../tree.ts";
import { type Contexts, fill, fillValue, holds, SECRET, UNKNOWN } from "./expressions.ts";
import { matrixEntries, oddness } from "./matrix.ts";

export const WORKFLOWS = ".github/workflows";

/** What stands for the checkout's path until a command's folder is known. */
export const WORKSPACE = "$GITHUB_WORKSPACE";

const MAX_WORKFLOWS = 40;
const MAX_JOBS = 40;
const MAX_ENTRIES = 4;

export interface Job {
  id: string;
  /** Its own names, and then those of its workflow. */
  names: { own: string; workflow: string };
  workflow: unknown;
  definition: unknown;
  sourceOf(...path: (string | number)[]): Source;
  /** One for each entry of its matrix that runs on Linux, the most ordinary first. */
  variants: Contexts[];
}

export function jobsOnChanges(tree: Tree): Job[] {
  const isLikely = (name: string): number => Number(/test|ci|build|main|check|lint/i.test(name));
  const names = tree
    .filesIn(WORKFLOWS)
    // A compiled workflow runs an agent, and is large.
    .filter((name) => /\.ya?ml$/.test(name) && !/^copilot-setup-steps|\.lock\.yml$/.test(name))
    .sort((a, b) => isLikely(b) - isLikely(a));

  if (names.length > MAX_WORKFLOWS) tree.note(`Only ${MAX_WORKFLOWS} of the workflows were read.`);
  return names.slice(0, MAX_WORKFLOWS).flatMap((name) => {
    const path = join(WORKFLOWS, name);
    return jobsIn(tree, path, "workflow", eventsOf(tree.yaml(path)?.data));
  });
}

function eventsOf(workflow: unknown): string[] {
  const events = [...textsAt(workflow, "on"), ...keysAt(workflow, "on")];
  const push = keysAt(workflow, "on", "push");
  const isForTags = push.includes("tags") && !push.some((it) => it.startsWith("branches"));
  const types = textsAt(workflow, "on", "pull_request", "types");
  const isForChanges = types.length === 0 || types.some((it) => /^(opened|synchronize)$/.test(it));
  return [
    ...(events.includes("pull_request") && isForChanges ? ["pull_request"] : []),
    ...(events.includes("push") && !isForTags ? ["push"] : []),
    ...(events.includes("merge_group") ? ["merge_group"] : []),
  ];
}

/** The jobs of one workflow, with those of the local workflows that it calls. */
export function jobsIn(
  tree: Tree,
  path: string,
  kind: Source["kind"],
  events: string[],
  caller = { names: "", inputs: {} as Contexts, depth: 0 },
): Job[] {
  const document = events.length > 0 ? tree.yaml(path) : undefined;
  if (!document) return [];
  const workflow = document.data;
  const defaults = entriesAt(workflow, "on", "workflow_call", "inputs").map(([name, it]) => [
    name,
    valueAt(it, "default") ?? null,
  ]);
  const inputs = { ...Object.fromEntries(defaults), ...caller.inputs };

  return entriesAt(workflow, "jobs")
    .slice(0, MAX_JOBS)
    .flatMap(([id, definition]): Job[] => {
      const contexts = events
        .map((event) => contextsOf(event, inputs))
        .find((it) => holds(valueAt(definition, "if"), it) !== false);
      if (!contexts || !tree.spend(5)) return [];

      const written = valueAt(definition, "strategy", "matrix");
      const changes = [...listAt(written, "include"), ...listAt(written, "exclude")];
      const entries = matrixEntries(written, contexts);
      tree.spend((entries.length * (10 + changes.length)) / 50);
      const variants = entries
        .map((matrix) => ({ contexts: { ...contexts, matrix }, cost: oddness(matrix) }))
        .filter((it) => runsOnLinux(definition, it.contexts))
        .map((it) => ({ ...it, cost: it.cost + (mayFail(definition, it.contexts) ? 20 : 0) }))
        .sort((a, b) => a.cost - b.cost)
        .map((it) => it.contexts);
      const [best] = variants;
      if (!best) return [];

      const own = `${caller.names} ${id} ${
        textAt(definition, "name")
          ?.slice(0, 300)
          .replace(/\$\{\{[^}]*\}\}/g, "") ?? ""
      }`.slice(0, 300);
      const sourceOf = (...below: (string | number)[]): Source => ({
        kind,
        path,
        line: document.lineOf(below),
      });
      const called = textAt(definition, "uses");
      if (!called) {
        const names = {
          own,
          workflow: `${path.slice(WORKFLOWS.length)} ${textAt(workflow, "name") ?? ""}`.slice(
            0,
            300,
          ),
        };
        return [
          { id, names, workflow, definition, sourceOf, variants: variants.slice(0, MAX_ENTRIES) },
        ];
      }
      if (!/^[.$]\//.test(called)) {
        if (/test|\bci\b/i.test(`${own} ${nameOf(called)}`)) {
          tree.note(
            `${path}:${sourceOf("jobs", id).line}: the job "${id}" was left out, because its steps are in another repository.`,
          );
        }
        return [];
      }
      const given = entriesAt(definition, "with").map(([name, it]) => [name, fillValue(it, best)]);
      const next = { names: own, inputs: Object.fromEntries(given), depth: caller.depth + 1 };
      return caller.depth < 3 ? jobsIn(tree, called.slice(2), kind, events, next) : [];
    });
}

export function mayFail(stepOrJob: unknown, contexts: Contexts): boolean {
  return holds(valueAt(stepOrJob, "continue-on-error") ?? false, contexts) === true;
}

/** A label that is not known, or one of a company's own runners, is taken for Linux. */
function runsOnLinux(definition: unknown, contexts: Contexts & { matrix: object }): boolean {
  const written = valueAt(definition, "runs-on", "labels") ?? valueAt(definition, "runs-on");
  const labels =
    written === undefined
      ? Object.values(contexts.matrix)
      : listAt(written).map((it) => fillValue(it, contexts));
  return !/windows|\bwin\b|mac-?os|darwin|\barm|-arm/i.test(
    labels
      .flat()
      .map((it) => textAt(it))
      .join(" "),
  );
}

function contextsOf(event: string, inputs: Contexts): Contexts {
  const isPullRequest = event === "pull_request";
  const pullRequest = { "*": UNKNOWN, draft: false, merged: false, labels: [] };
  return {
    github: {
      "*": UNKNOWN,
      event_name: event,
      // Steps for the default branch or for a tag are those that release.
      ref: isPullRequest ? "refs/pull/1/merge" : "refs/heads/change",
      ref_name: isPullRequest ? "1/merge" : "change",
      ref_type: "branch",
      sha: "HEAD",
      actor: "someone",
      token: SECRET,
      workspace: WORKSPACE,
      event: { "*": UNKNOWN, inputs: null, pull_request: isPullRequest ? pullRequest : null },
    },
    runner: { "*": UNKNOWN, os: "Linux", arch: "X64", temp: "/tmp", debug: null },
    secrets: { "*": SECRET },
    vars: {},
    inputs,
  };
}

/** The `env` of a workflow, a job or a step, with its expressions filled in. */
export function variablesOf(owner: unknown, contexts: Contexts): Map<string, string> {
  const written = [...textMapAt(owner, "env")].slice(0, 100);
  return new Map(written.map(([name, value]) => [name, fill(value, contexts)]));
}
