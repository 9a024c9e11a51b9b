// Make, CMake, Meson, Autotools and Zig.
import { MAKEFILES } from "../ecosystems/c.ts";
import { MAX_TARGETS, parseMakefile, recipesOf } from "../ecosystems/makefile.ts";
import {
  type Call,
  flagValues,
  type Meaning,
  namedScript,
  needing,
  operandsOf,
  type Programs,
  pathFrom,
  programs,
  roleOfName,
  together,
} from "./meaning.ts";

const AUTOTOOLS = ["autoconf", "automake", "libtool"];

export const nativePrograms: Programs = {
  ...programs("make gmake", make),
  ...programs("cc gcc g++ c++", ({ args }) => needing("cc", args.length > 1 ? "build" : "nothing")),
  ...programs("autoreconf autoconf", () => needing("cc", { role: "build", packages: AUTOTOOLS })),
  configure: () => needing("cc", "build"),
  ctest: () => needing("cmake", "test"),
  cmake: ({ args, text }) => {
    if (args.includes("--version")) return { role: "nothing" };
    if (args.includes("--install")) return { role: "unavailable" };
    const isTest =
      args.includes("--workflow") ||
      flagValues(args, "--target", "-t").some((it) => /^(test|check)$/.test(it));
    return needing(
      "cc",
      needing("cmake", { role: isTest ? "test" : "build", text: withJobLimit(text) }),
    );
  },
  ...programs("meson ninja", ({ program, args }) =>
    needing("cc", {
      role: args.includes("install") ? "unavailable" : args.includes("test") ? "test" : "build",
      packages: program === "meson" ? ["meson", "ninja-build"] : ["ninja-build"],
    }),
  ),
  zig: ({ args }) => {
    const [action, ...steps] = operandsOf(args, /^--(summary|prefix)$/);
    if (args.some((it) => it.startsWith("-Dtarget="))) return { role: "extra" };
    if (action === "fmt") return needing("zig", args.includes("--check") ? "lint" : "rewrites");
    if (action === "build")
      return needing(
        "zig",
        steps[0] ? together(steps.map((it) => ({ role: roleOfName(it) ?? "unknown" }))) : "build",
      );
    return needing("zig", action === "test" ? "test" : "nothing");
  },
};

function make(call: Call): Meaning {
  const { args, tree } = call;
  const folder = pathFrom(call.folder, flagValues(args, "-C", "--directory")[0]) ?? call.folder;
  const [file] = flagValues(args, "-f", "--file");
  const path = file ? pathFrom(folder, file) : tree.first(folder, MAKEFILES);
  const makefile = path ? tree.parsed(path, "Makefile", parseMakefile) : undefined;

  const written = operandsOf(args, /^(-[Cf]|--(directory|file))$/).filter(
    (it) => !/=|^\d+$|^\$\(/.test(it),
  );
  const targets = written.length > 0 ? written : [makefile?.defaultTarget ?? "all"];
  const meanings = targets.slice(0, MAX_TARGETS).map((target): Meaning => {
    const content = makefile
      ? call.script(recipesOf(makefile, target), folder)
      : { role: "unknown" as const };
    const compiles = !content.toolchains?.some(({ name }) => name !== "cc");
    // In a C project, `make install` writes to the system, and `make check` runs the tests.
    if (compiles && target === "install" && content.role !== "install")
      return { role: "unavailable" };
    if (compiles && /^(dist)?check$/.test(target) && !/lint|publish/.test(content.role))
      return { ...content, role: "test" };
    if (/clean$/.test(target)) return { role: "nothing" };

    const meaning = namedScript(target, content);
    const isDefault = written.length === 0 || target === "all";
    return isDefault && /unknown|nothing|prepare|rewrites/.test(meaning.role)
      ? { ...meaning, role: "build" }
      : meaning;
  });
  return needing("cc", { ...together(meanings), text: withJobLimit(call.text) });
}

/** With no number, every compiler starts at once, and a sandbox runs out of memory. */
function withJobLimit(text: string): string {
  return text.replace(/ (-j|--parallel)(?=$| [^\d$"'`])/, " $1 2");
}
