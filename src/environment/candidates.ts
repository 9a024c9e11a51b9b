// Puts the sources together, in the order in which the results are to be tried.
import { scriptMeaning } from "./commands/classify.ts";
import { readDependencies } from "./ecosystems/python-dependencies.ts";
import type { Command, Toolchain } from "./environment.ts";
import { combine, distinct, type Findings, hasTests, toolchainOf } from "./findings.ts";
import { readComposeNear } from "./sources/compose.ts";
import { readCopilotSetup } from "./sources/copilot-setup-steps.ts";
import { readDatabaseScripts } from "./sources/database-scripts.ts";
import { readDevContainer } from "./sources/dev-container.ts";
import { findProjects, isLanguage, manifestFindings } from "./sources/manifests.ts";
import { readWorkflows, type WorkflowFindings } from "./sources/workflows.ts";
import type { Tree } from "./tree.ts";
import { withBestVersions } from "./versions.ts";

/** These choose a compiler or make its warnings fatal, which only CI's own commands count on. */
const FOR_ONE_COMMAND = /FLAGS$|^(CC|CXX|TOX_?ENV|NOX\w*)$/;

/** `written` holds the commands that a person set. */
export function findCandidates(tree: Tree, top: string, written: Command[]): Findings[] {
  const writtenText = written.map(({ run }) => run).join("\n");
  const manifests = manifestFindings(tree, findProjects(tree, top, writtenText), top);
  const [plain = combine()] = manifests;
  const workflow = readWorkflows(tree, top);

  const found = workflow.best
    ? fromWorkflow(tree, workflow.best, workflow, manifests, writtenText)
    : withoutWorkflow(tree, plain, workflow, top);
  const copilot = readCopilotSetup(tree);
  const all = [
    ...(copilot ? [afterSetup(copilot, found[0] ?? plain)] : []),
    ...found,
    ...manifests,
  ];

  const toolchains = written.flatMap(({ run, folder, source }) => {
    const needed = scriptMeaning(run, { tree, folder, variables: new Map() }).toolchains ?? [];
    return needed.map(({ name }) => toolchainOf(name, source));
  });
  return all.map((it) => withBestVersions(tree, combine(it, { toolchains }), top));
}

function fromWorkflow(
  tree: Tree,
  best: Findings,
  { context, variants, lints, isIsolated }: WorkflowFindings,
  manifests: Findings[],
  writtenText: string,
): Findings[] {
  // CI says which of the repository's projects are worth testing.
  const isInCi = ({ name }: Toolchain): boolean =>
    !isLanguage(name) || name === "cc" || best.toolchains.some((it) => it.name === name);
  const tested = manifests.filter(hasTests);
  const first = tested.find(({ toolchains }) => toolchains.every(isInCi)) ?? tested[0];
  if (!first) return [best, ...variants, { ...best, packages: [] }];
  const mixed = inContext(first, context);

  // tox hides each test's result from the gate, and leaves the agent without a test runner.
  const folder = first.commands.find(({ purpose }) => purpose === "test")?.folder ?? "";
  if (isIsolated && readDependencies(tree, folder).areKnown) {
    const linted = combine(
      { toolchains: lints.length > 0 ? best.toolchains : [], commands: lints },
      mixed,
    );
    return [linted, best, ...variants];
  }
  // A command that names .venv counts on the setup that the manifests give.
  const both = writtenText.includes(".venv/") ? [mixed, best] : [best, mixed];
  // A package that a runner's Ubuntu has may not be in Debian.
  return [...both, { ...mixed, packages: first.packages }, ...variants];
}

/** Where CI tests without a database, the one in a compose file is only for the application. */
function withoutWorkflow(
  tree: Tree,
  plain: Findings,
  { context }: WorkflowFindings,
  top: string,
): Findings[] {
  const mixed = inContext(plain, context);
  const local = afterSetup(readDevContainer(tree), plain);
  const composed = combine(inContext(local, context), readComposeNear(tree, top));
  const scripted = composed.services.length > 0 ? combine() : readDatabaseScripts(tree, top);
  const served = combine(composed, { services: scripted.services });
  return [
    ...(context?.services.length
      ? [inContext(local, context)]
      : [combine(served, { commands: scripted.commands }), served]),
    mixed,
    { ...mixed, packages: plain.packages },
  ];
}

/** The manifests' commands, with the versions, packages, services and variables of a workflow. */
function inContext(found: Findings, context = combine()): Findings {
  const isNeeded = ({ name }: Toolchain): boolean =>
    found.toolchains.some((it) => it.name === name);
  const variables = context.variables.filter(({ name }) => !FOR_ONE_COMMAND.test(name));
  return combine({ ...context, toolchains: context.toolchains.filter(isNeeded), variables }, found);
}

/** A source that only sets up takes its checks, and whatever else they need, from the next. */
function afterSetup(setup: Findings | undefined, next: Findings): Findings {
  const found = combine(setup ?? {}, next);
  const keyOf = (it: Command): unknown =>
    /install|build/.test(it.purpose) ? `${it.folder} ${it.run}` : it;
  return { ...found, commands: distinct(found.commands, keyOf) };
}
