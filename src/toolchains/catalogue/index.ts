import type { ToolchainName } from "../../environment/environment.ts";
import { cc, cmake, zig } from "./compiler.ts";
import type { Entry } from "./entry.ts";
import { go } from "./go.ts";
import { gradle, java, maven } from "./java.ts";
import { bun, node, npm, pnpm, yarn } from "./node.ts";
import { poetry, python, uv } from "./python.ts";
import { just, task } from "./recipes.ts";
import { ruby } from "./ruby.ts";
import { rust } from "./rust.ts";

/** In the order of their layers. The large ones with few versions come first, to be shared most. */
export const CATALOGUE: Record<ToolchainName, Entry> = {
  ...{ cc, java, rust, python, ruby, go, zig, cmake, node },
  ...{ maven, gradle, uv, poetry, npm, pnpm, yarn, bun, just, task },
};
