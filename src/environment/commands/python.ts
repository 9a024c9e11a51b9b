import { compilesItself, pythonRange } from "../ecosystems/python.ts";
import { join, upwardsFrom } from "../paths.ts";
import {
  type Call,
  flagValues,
  type Meaning,
  namedScript,
  needing,
  operandAt,
  operandsOf,
  type Programs,
  programs,
  roleOfName,
} from "./meaning.ts";
import { formatter, hatch, isolated } from "./python-tasks.ts";
import { scriptFile } from "./system.ts";

const TAKES_VALUE =
  /^(--(with|with-requirements|with-editable|group|no-group|only-group|extra|no-extra|python|package|project|directory|from|spec|resolution|env-file|requirement|constraint|index-url|extra-index-url|upgrade-strategy|only-binary|no-binary)|-[prciCP])$/;

/** They install or run other things, and are none of the project's dependencies. */
const TOOLS =
  /^(pip|setuptools|wheel|virtualenv|build|uv|poetry|pipx|pipenv|pdm|hatch|tox[\w-]*|nox|coveralls|codecov)$/i;

export const pythonPrograms: Programs = {
  ...programs("pytest py.test unittest nose2 nosetests trial stestr ward", () =>
    needing("python", "test"),
  ),
  ...programs(
    "flake8 pylint mypy pyright basedpyright ty pyflakes pycodestyle pydocstyle bandit codespell",
    () => needing("python", "lint"),
  ),
  ...programs("black isort yapf", ({ args }) => formatter(args)),
  ...programs("venv virtualenv", () => needing("python", "install")),
  ...programs("maturin cython cythonize alembic", () => needing("python", "build")),
  ...programs("tox nox", isolated),
  ...programs("poetry pdm pipenv", projectManager),
  ruff: ({ args }) =>
    args[0] === "format"
      ? formatter(args)
      : needing("python", args.includes("--fix") ? "rewrites" : "lint"),
  coverage: (call) => (call.args[0] === "run" ? interpreter(call, 1) : { role: "extra" }),
  "django-admin": ({ args }) => django(args[0]),
  python: (call) => interpreter(call, 0),
  pip: (call) => pip(call, call.args),
  uvx: (call) => needing("uv", call.inner(operandAt(call.args, TAKES_VALUE))),
  pipx,
  uv,
  hatch,
};

function django(action = ""): Meaning {
  const roles = {
    test: "test",
    check: "lint",
    migrate: "prepare",
    collectstatic: "build",
    compilemessages: "build",
  } as const;
  return needing(
    "python",
    Object.entries(roles).find(([name]) => name === action)?.[1] ?? "unknown",
  );
}

function interpreter(call: Call, from: number): Meaning {
  const { args } = call;
  const at = operandAt(args, /^(-[WX]|--(source|rcfile|include|omit))$/, from);
  const [target = "", ...rest] = args.slice(at);
  const flags = args.slice(from, at);

  if (flags.some((it) => /^-[A-Za-z]*m$/.test(it))) {
    const meaning = target === "build" ? { role: "extra" as const } : call.inner(at);
    return needing(
      "python",
      meaning.role === "unknown" ? (roleOfName(target) ?? "unknown") : meaning,
    );
  }
  if (flags.some((it) => /^(-V+|--version|-c)$/.test(it))) return { role: "nothing" };
  if (target.endsWith("manage.py")) return django(rest[0]);
  if (target !== "setup.py") return needing("python", scriptFile(call, target, rest));

  const role = rest.includes("upload") ? "publish" : rest.includes("test") ? "test" : "build";
  return needing("python", {
    role,
    installs: rest.some((it) => /^(install|develop)$/.test(it)) ? ["python"] : [],
  });
}

function pip(call: Call, args: string[]): Meaning {
  const [action, ...specifiers] = operandsOf(args, TAKES_VALUE);
  if (action !== "install" && action !== "sync")
    return { role: action === "uninstall" ? "unknown" : "nothing" };
  if (specifiers.some((it) => /:\/\//.test(it))) return { role: "unavailable" };

  const named = specifiers.map((it) => /^([\w.-]*)(.*)/s.exec(it) ?? []);
  const toolchains = named.flatMap(([, name, version]) =>
    name === "uv" || name === "poetry" ? [{ name, version: pythonRange(version) } as const] : [],
  );
  const hasFiles =
    flagValues(args, "-r", "--requirement", "--group").length > 0 ||
    args.some((it) => /^-r./.test(it));
  // These come as toolchains.
  if (!hasFiles && named.every(([, name]) => /^(uv|poetry|pipx)$/.test(name ?? "")))
    return { role: "nothing", toolchains };

  // Unless it is editable, an install of the project is a copy, which the agent's edits would not reach.
  const own = specifiers.filter((it) => /^\.(\/|\[|$)/.test(it));
  const compiles = own.length > 0 && compilesItself(call.tree, call.folder);
  const text = compiles
    ? call.text
    : call.text.replace(/(?<! -\w*e| --editable) (["']?\.(\[[\w, -]*\])?["']?)(?= |$)/, " -e $1");
  const isCopy = own.length > 0 && !/ (-\w*e|--editable)\b/.test(text);
  return needing("python", {
    role: compiles || isCopy ? "build" : "install",
    text,
    toolchains,
    installs: hasFiles || named.some(([, name]) => !TOOLS.test(name ?? "")) ? ["python"] : [],
  });
}

/** A sandbox has pip and uv, and no pipx. */
function pipx(call: Call): Meaning {
  if (call.args[0] === "install")
    return { ...pip(call, call.args), text: call.text.replace(/^\S+/, "pip"), installs: [] };
  if (call.args[0] !== "run") return { role: "nothing" };

  const meaning = call.inner(operandAt(call.args, TAKES_VALUE, 1));
  const text = (meaning.text ?? call.text).replace(/^\S+ run/, "uvx").replace(" --spec", " --from");
  return needing("uv", { ...meaning, text });
}

function uv(call: Call): Meaning {
  const { args, tree, folder } = call;
  const at = operandAt(args, TAKES_VALUE);
  const action = args[at];
  const isLocked = upwardsFrom(folder).some((it) => tree.has(join(it, "uv.lock")));
  // With a mirror for an index, uv finds the lock file out of date: it rewrites it, or `--locked` fails.
  const frozen = (meaning: Meaning): Meaning => {
    const text = meaning.text ?? call.text;
    if (
      !isLocked ||
      / --(frozen|no-sync|no-project|script)\b/.test(text) ||
      call.variables.has("UV_FROZEN")
    )
      return meaning;
    return {
      ...meaning,
      text: text.replace(" --locked", "").replace(/ (sync|run)\b/, " $1 --frozen"),
    };
  };

  if (action === "pip") return needing("uv", pip(call, args.slice(at + 1)));
  if (action === "venv") return needing("uv", "install");
  if (action === "python")
    return {
      role: "nothing",
      toolchains: [{ name: "python", version: args.slice(at + 2).find((it) => /^\d/.test(it)) }],
    };
  if (action === "tool")
    return needing(
      "uv",
      args[at + 1] === "run" ? call.inner(operandAt(args, TAKES_VALUE, at + 2)) : "install",
    );
  if (action === "sync") {
    if (args.some((it) => /^(-U|--upgrade|--resolution)/.test(it))) return { role: "rewrites" };
    const isBuild = compilesItself(tree, folder) || args.includes("--no-editable");
    return needing("uv", frozen({ role: isBuild ? "build" : "install", installs: ["python"] }));
  }
  if (action === "run") {
    const start = operandAt(args, TAKES_VALUE, at + 1);
    const isFile = args[start]?.endsWith(".py");
    const meaning = frozen(isFile ? interpreter(call, start) : call.inner(start));
    // With no lock file to install from beforehand, `uv run` is left to install for itself.
    return needing("uv", isLocked ? meaning : { ...meaning, installs: ["python"] });
  }
  const changesLock =
    /^(add|remove|lock)$/.test(action ?? "") && !args.some((it) => /^--(check|locked)/.test(it));
  return { role: changesLock ? "rewrites" : action === "build" ? "extra" : "nothing" };
}

function projectManager(call: Call): Meaning {
  const { program, args, tree, folder } = call;
  const at = operandAt(args, TAKES_VALUE);
  const using = (meaning: Meaning): Meaning =>
    needing(program === "poetry" ? "poetry" : "python", meaning);
  const action = args[at] ?? "";

  if (/^(install|sync)$/.test(action)) {
    const isBuild = compilesItself(tree, folder) && !args.includes("--no-root");
    return using({ role: isBuild ? "build" : "install", installs: ["python"] });
  }
  if (/^(add|remove|lock|update)$/.test(action)) return { role: "rewrites" };
  if (action !== "run") return { role: action === "build" ? "extra" : "nothing" };

  const start = operandAt(args, TAKES_VALUE, at + 1);
  const meaning = call.inner(start);
  return using(meaning.role === "unknown" ? namedScript(args[start] ?? "", meaning) : meaning);
}
