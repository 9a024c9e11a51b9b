// What a job's steps have done so far.
import { type Meaning, pathFrom } from "../commands/meaning.ts";
import { describeSource } from "../describe.ts";
import type { Command, Source, ToolchainName } from "../environment.ts";
import { combine, type Findings } from "../findings.ts";
import { isWithin } from "../paths.ts";
import { composeFileIn, readCompose } from "../sources/compose.ts";
import { serviceOf } from "../sources/service-images.ts";
import { namedVersion } from "../sources/version-files.ts";
import type { Tree } from "../tree.ts";
import { WORKSPACE } from "./jobs.ts";

export interface TakenCommand extends Command {
  meaning: Meaning;
}

export class JobState {
  readonly tree: Tree;
  /** The job's variables, and those that steps have added through `$GITHUB_ENV`. */
  readonly variables = new Map<string, string>();
  /** The outputs that steps have set to plain text, by the step's id. */
  readonly outputs = new Map<string, Map<string, string>>();
  readonly commands: TakenCommand[] = [];
  /** All but its commands. */
  readonly found: Findings = combine();
  readonly notes: string[] = [];
  /** How many things that the tests may depend on were left out before them. */
  gaps = 0;
  /** The step that downloads what another job built. */
  download?: Source;
  /** Where the repository is checked out, from the runner's workspace. */
  checkout = "";

  constructor(tree: Tree) {
    this.tree = tree;
  }

  noteAt(source: Source): (sentence: string) => void {
    return (sentence) => this.notes.push(`${describeSource(source)}: ${sentence}`);
  }

  leaveOut(source: Source, what: string, reason: string, isGap: boolean): void {
    this.noteAt(source)(`${what} was left out, because ${reason}.`);
    if (isGap && !this.commands.some(({ purpose }) => purpose === "test")) this.gaps++;
  }

  need(name: ToolchainName, source: Source, version?: string): void {
    const toolchain = namedVersion(name, version ?? "", source, this.noteAt(source));
    // A later step replaces the version of an earlier one.
    if (toolchain.version && this.commands.every(({ purpose }) => purpose !== "test"))
      this.found.toolchains.unshift(toolchain);
    else this.found.toolchains.push(toolchain);
  }

  /** Takes over the toolchains, packages and services that a command needs or brings. */
  provide(meaning: Meaning, source: Source): void {
    const { tree, found } = this;
    for (const { name, version } of meaning.toolchains ?? []) this.need(name, source, version);
    found.packages.push(...(meaning.packages ?? []).map((name) => ({ name, source })));
    found.services.push(
      ...(meaning.servers ?? []).flatMap((it) => serviceOf(it, source, this.noteAt(source)) ?? []),
    );
    for (const written of meaning.composeFiles?.slice(0, 3) ?? []) {
      const path = tree.has(written) ? written : composeFileIn(tree, written);
      if (path && tree.spend(50)) found.services.push(...readCompose(tree, path).services);
    }
  }

  /** A path from the runner's workspace, as one from the repository's root. */
  pathOf(written: string): string | undefined {
    const path = fromWorkspace(written);
    if (!isWithin(path, this.checkout)) return undefined;
    return pathFrom("", this.checkout ? path.slice(this.checkout.length + 1) : path);
  }
}

export function fromWorkspace(written: string): string {
  return written
    .trim()
    .replace(WORKSPACE, ".")
    .replace(/^\.(\/|$)/, "")
    .replace(/(?<=.)\/$/, "");
}
