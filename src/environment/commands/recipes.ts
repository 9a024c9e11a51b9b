// The command runners just and Task.
import { parseJustfile } from "../ecosystems/justfile.ts";
import { MAX_TARGETS, type Makefile, recipesOf } from "../ecosystems/makefile.ts";
import { readTaskfile } from "../ecosystems/taskfile.ts";
import { parentOf, upwardsFrom } from "../paths.ts";
import {
  type Call,
  flagValues,
  type Meaning,
  namedScript,
  needing,
  operandsOf,
  type Programs,
  pathFrom,
  together,
} from "./meaning.ts";

const JUSTFILES = ["justfile", "Justfile", "JUSTFILE", ".justfile"];
const TASKFILES = ["", ".dist"].flatMap((kind) =>
  ["Taskfile", "taskfile"].flatMap((name) => [`${name}${kind}.yml`, `${name}${kind}.yaml`]),
);

export const recipePrograms: Programs = {
  just: (call) => {
    const path = findFile(call, JUSTFILES, flagValues(call.args, "-f", "--justfile")[0]);
    const file = path ? call.tree.parsed(path, "justfile", parseJustfile) : undefined;
    const words = operandsOf(call.args, /^(-[fd]|--(justfile|working-directory|color|shell))$/);
    const last = words.findIndex((it) => file?.withParameters.has(it));
    return needing(
      "just",
      meaningOfRecipes(call, path, file, last < 0 ? words : words.slice(0, last + 1)),
    );
  },
  task: (call) => {
    const args = call.args.slice(0, call.args.includes("--") ? call.args.indexOf("--") : undefined);
    const folder = pathFrom(call.folder, flagValues(args, "-d", "--dir")[0]) ?? call.folder;
    const path = findFile({ ...call, folder }, TASKFILES, flagValues(args, "-t", "--taskfile")[0]);
    const file = path
      ? call.tree.once(`Taskfile ${path}`, () => readTaskfile(call.tree.yaml(path)?.data))
      : undefined;
    const words = operandsOf(args, /^(-[dtoC]|--(dir|taskfile|output|concurrency))$/);
    return needing("task", meaningOfRecipes(call, path, file, words));
  },
};

/** Both programs look in each folder above theirs. */
function findFile(
  { tree, folder }: Call,
  names: string[],
  given: string | undefined,
): string | undefined {
  if (given) return pathFrom(folder, given);
  return upwardsFrom(folder).flatMap((it) => tree.first(it, names) ?? [])[0];
}

function meaningOfRecipes(
  call: Call,
  path: string | undefined,
  file: Makefile | undefined,
  words: string[],
): Meaning {
  if (call.args.some((it) => /^(--(version|list|list-all|summary)|-l)$/.test(it)))
    return { role: "nothing" };
  if (!path || !file) return { role: "unknown" };

  const written = words.filter((it) => !it.includes("="));
  const names = written.length > 0 ? written.slice(0, MAX_TARGETS) : [file.defaultTarget ?? ""];
  return together(
    names.map((name) =>
      // One that another file defines cannot be seen not to publish.
      file.rules.has(name)
        ? namedScript(name, call.script(recipesOf(file, name), parentOf(path)))
        : { role: "unknown" },
    ),
  );
}
