// The shell's own commands, system packages, servers and the repository's script files.

import { isPackageName, readServiceKind } from "../../config/environment-values.ts";
import type { ToolchainName } from "../environment.ts";
import { nameOf } from "../paths.ts";
import {
  type Call,
  flagValues,
  type Meaning,
  namedScript,
  needing,
  operandAt,
  operandsOf,
  type Programs,
  pathFrom,
  programs,
  together,
} from "./meaning.ts";
import { started } from "./servers.ts";

/** Packages that a toolchain brings, in the version that the repository asks for. */
const TOOLCHAIN_PACKAGES: [RegExp, ToolchainName][] = [
  [/^(build-essential|make|(gcc|g\+\+)(-[\d.]+)?)$/, "cc"],
  [/^cmake$/, "cmake"],
  [/^python3(\.\d+)?(-(pip|dev|venv))?$/, "python"],
  [/^(nodejs|npm)$/, "node"],
  [/^(openjdk-\d+|default)-j(dk|re)/, "java"],
  [/^maven$/, "maven"],
  [/^just$/, "just"],
];

/** GitHub's runners are Ubuntu, whose names for these are not Debian's. */
const DEBIAN_NAMES: [RegExp, string][] = [
  [/^libmysqlclient-dev$/, "default-libmysqlclient-dev"],
  [/^mysql-(client|server)(-[\d.]+)?$/, "default-mysql-client"],
  [/^postgresql(-client)?(-contrib)?(-[\d.]+)?$/, "postgresql-client"],
  [/^postgresql-server-dev-.*/, "libpq-dev"],
  [/^liblz4-tool$/, "lz4"],
  [/^(clang|clang-format|clang-tidy|llvm|lld)-[\d.]+$/, "$1"],
  [/^(libclang|llvm|libc\+\+|libc\+\+abi)-[\d.]+-dev$/, "$1-dev"],
  [/^libjpeg(-turbo)?8-dev$/, "libjpeg-dev"],
  [/^language-pack-.*/, "locales-all"],
];

export const systemPrograms: Programs = {
  ...programs(
    "echo printf cat ls pwd printenv true : false exit set unset shopt export declare local cd pushd popd source . " +
      "sleep which type command hash uname date df du free nproc lscpu whoami id tree head tail grep sort wc tee " +
      "test [ find diff ulimit trap wait kill ps jq awk cut tr read shift return pg_isready ldconfig file ldd xargs dirname basename",
    "nothing",
  ),
  ...programs("cp ln touch chmod", "prepare"),
  // Setup may run a second time in one checkout.
  mkdir: ({ text }) => ({ role: "prepare", text: text.replace(/^mkdir (?!-)/, "mkdir -p ") }),
  ...programs("rm rimraf rmdir mv", remove),
  patch: () => ({ role: "rewrites" }),
  ...programs(
    "curl wget ssh scp gh aws az gcloud kubectl helm kind podman brew choco snap dnf yum apk dpkg " +
      "add-apt-repository apt-key sysctl mount chown locale-gen update-alternatives conda mamba nix pre-commit prek",
    "unavailable",
  ),
  ...programs("sonar-scanner goreleaser", "publish"),
  ...programs(
    "codecov coveralls goveralls lcov genhtml gcovr doxygen mkdocs sphinx-build mdbook twine",
    "extra",
  ),
  ...programs("apt apt-get aptitude", apt),

  ...programs("bash sh", shell),
  ...programs("time nice exec", (call) => call.inner(operandAt(call.args, /^-n$/))),
  ...programs("env cross-env", (call) =>
    call.inner(call.args.findIndex((it) => !/^-|=/.test(it)) >>> 0),
  ),

  shellcheck: () => ({ role: "lint", packages: ["shellcheck"] }),
  sed: ({ args }) => ({
    role: args.some((it) => /^(-i|--in-place)/.test(it)) ? "rewrites" : "nothing",
  }),
  timeout: (call) => call.inner(operandAt(call.args, /^-[sk]$/) + 1),
  "xvfb-run": (call) => {
    const meaning = call.inner(operandAt(call.args, /^-[sne]$|^--server-args$/));
    return { ...meaning, packages: [...(meaning.packages ?? []), "xvfb", "xauth"] };
  },
  git,
  sudo,
};

/** Clearing out what a build left is not a change to the repository. */
function remove({ program, args, tree, folder }: Call): Meaning {
  const isTracked = (written: string): boolean => {
    const path = pathFrom(folder, written.replace(/\*$/, ""));
    return path !== undefined && (tree.has(path) || tree.hasFolder(path));
  };
  const removed = operandsOf(args).slice(0, program === "mv" ? -1 : undefined);
  return { role: removed.some(isTracked) ? "rewrites" : program === "mv" ? "prepare" : "nothing" };
}

function apt({ args }: Call): Meaning {
  const [action, ...wanted] = operandsOf(args, /^-[ot]$/);
  const names = action === "install" ? wanted.map((it) => it.replace(/=.*/s, "")) : [];

  return together(
    names
      .filter(isPackageName)
      .slice(0, 100)
      .map((name): Meaning => {
        const toolchain = TOOLCHAIN_PACKAGES.find(([pattern]) => pattern.test(name))?.[1];
        if (toolchain) return needing(toolchain, "nothing");

        const [pattern, debian] = DEBIAN_NAMES.find(([it]) => it.test(name)) ?? [];
        // On a runner, a server starts as soon as it is installed.
        const kind = readServiceKind(name.replace(/-server(-[\d.]+)?$|-[\d.]+$/, ""));
        return {
          ...started(...(kind ? [kind] : [])),
          packages:
            name === "sudo" ? [] : [pattern && debian ? name.replace(pattern, debian) : name],
        };
      }),
  );
}

function git({ args }: Call): Meaning {
  const action = args[operandAt(args, /^-[cC]$/)] ?? "";
  if (/^(clone|fetch|pull)$/.test(action)) return { role: "unavailable" };
  // The sandbox has its identity and its submodules already.
  const changes = /^(add|commit|checkout|switch|reset|apply|merge|rebase|clean|stash|rm|tag)$/;
  return { role: changes.test(action) ? "rewrites" : "nothing" };
}

/** What needs root on a runner, such as `npm install -g`, needs none in a sandbox. */
function sudo(call: Call): Meaning {
  const flagsEnd = operandAt(call.args, /^-[ug]$/);
  const at = call.args.findIndex((it, index) => index >= flagsEnd && !it.includes("="));
  const meaning = call.inner(at < 0 ? call.args.length : at);
  const text = (meaning.text ?? call.text).replace(/^\S+( -[ug] \S+| -\S+)* /, "");

  if (meaning.role === "prepare" && meaning.packages?.includes("postgresql-client")) {
    const user =
      flagValues(call.args.slice(0, flagsEnd), "-u")[0] === "postgres" ? "PGUSER=postgres " : "";
    return { ...meaning, text: `PGHOST=localhost ${user}${text}` };
  }
  const worksWithout =
    /^(nothing|publish|test|lint)$/.test(meaning.role) ||
    (meaning.role === "install" && !meaning.toolchains?.some(({ name }) => name === "cc"));
  return worksWithout ? { ...meaning, text } : { ...meaning, role: "unavailable" };
}

function shell(call: Call): Meaning {
  const { args } = call;
  const at = operandAt(args, /^-\w*o$/);
  if (args.slice(0, at).some((it) => /^-\w*c$/.test(it))) return call.script(args[at] ?? "");
  return args[at] ? scriptFile(call, args[at], args.slice(at + 1)) : { role: "unknown" };
}

/** A file of the repository that is run, by a shell or by another interpreter. */
export function scriptFile(call: Call, written: string, args: string[]): Meaning {
  const path = pathFrom(call.folder, written);
  if (!path) return { role: "unknown" };

  const stem = nameOf(path).replace(/\.\w+$/, "");
  const text = /\.(ba)?sh$|(^|\/)[^./]+$/.test(path) ? call.tree.text(path) : undefined;
  const isShell = text !== undefined && !/^#!(?!.*sh\b)/.test(text);
  const content: Meaning = isShell ? call.script(text) : { role: "unknown" };
  // `./ci.sh test` and `tests/run.sh` say their purpose beside their name.
  const beside = /(^|\/)tests?\/(run|all|index|main)[^/]*$/.test(path)
    ? "test"
    : (operandsOf(args)[0] ?? "");
  const meaning = namedScript(/^[\w:-]*$/.test(beside) ? `${stem} ${beside}` : stem, content);

  // A script that calls sudo stops there, but the packages that it asks for can still be had.
  const needsRoot = isShell && meaning.role !== "test" && /^[^#\n]*\b(sudo|apt-get) /m.test(text);
  return needsRoot && meaning.role !== "publish" ? { ...meaning, role: "unavailable" } : meaning;
}
