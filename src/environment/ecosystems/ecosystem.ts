import type { ToolchainName } from "../environment.ts";
import type { Findings } from "../findings.ts";
import type { Tree } from "../tree.ts";

export interface Ecosystem {
  /** The toolchain that its projects are written for. */
  language: ToolchainName;
  /** A folder that has one of these files may be a project. */
  manifests: string[];
  /**
   * The ways to set up and test the project in `folder`, best first. `written` holds the commands
   * that a person set, which the detected ones must fit.
   */
  read(tree: Tree, folder: string, written: string): Findings[];
}
