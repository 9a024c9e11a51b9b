import { textsAt } from "../fields.ts";
import { join } from "../paths.ts";
import {
  type Call,
  flagValues,
  type Meaning,
  namedScript,
  needing,
  operandAt,
  roleOfName,
  together,
} from "./meaning.ts";

export function formatter(args: string[]): Meaning {
  return needing(
    "python",
    args.some((it) => /^(--check(-only)?|--diff|-c)$/.test(it)) ? "lint" : "rewrites",
  );
}

export function hatch(call: Call): Meaning {
  const at = operandAt(call.args, /^(-e|--env)$/);
  const [action, target = ""] = call.args.slice(at).filter((it) => !it.startsWith("+"));
  if (action === "test") return needing("python", { role: "test", isIsolated: true });
  if (action === "fmt") return formatter(call.args);
  if (action !== "run") return { role: action === "build" ? "extra" : "nothing" };

  const [name = "", environment = "default"] = target.split(":").reverse();
  const project = call.tree.toml(join(call.folder, "pyproject.toml"));
  const lines = textsAt(project, "tool", "hatch", "envs", environment, "scripts", name);
  const content = call.script(lines.join("\n").replace(/\{[^{}]*\}/g, "") || name);
  return needing("python", { ...namedScript(`${environment} ${name}`, content), isIsolated: true });
}

/** tox and nox say what they do by the names of their environments. */
export function isolated(call: Call): Meaning {
  const { program, args, variables } = call;
  if (args.some((it) => /^(--version|-l|--list\w*|list|config)$/.test(it)))
    return { role: "nothing" };

  const chosen = [
    ...flagValues(args, "-e", "-f", "-m", "-s", "-t", "--session", "--sessions"),
    ...args.flatMap((it) => /^-e(\w.*)/.exec(it)?.[1] ?? []),
    ...["TOXENV", "TOX_ENV", "NOXSESSION"].flatMap((it) => variables.get(it) || []),
  ];
  const names = chosen.flatMap((it) => it.split(","));
  const meanings = names.map((name): Meaning => {
    const isInterpreter = /^(py(thon)?)?[\d.]*(-|$)/.test(name);
    return { role: roleOfName(name) ?? (isInterpreter || /cov/.test(name) ? "test" : "unknown") };
  });
  const { role } = names.length > 0 ? together(meanings) : { role: "test" as const };

  // Unless told which, tox runs every version of Python. A sandbox has one, and maybe not CI's.
  const text =
    program === "nox"
      ? call.text
      : names.length > 0
        ? call.text.replace(/( -e[ =]?)["']?(py)?3\.?\d+["']?(?= |$)/, "$1py")
        : call.text.replace(/^\S+( (run|r)\b)?/, "$& -e py");
  // pre-commit clones its hooks from GitHub.
  const definitions = ["noxfile.py", "tox.ini"].map((it) => call.tree.text(join(call.folder, it)));
  const usesHooks = /\b(pre-commit|prek)\b/.test(definitions.join("\n"));
  if (usesHooks && role === "lint" && names.some((it) => /^(lint|style|fix)/.test(it)))
    return { role: "unavailable" };

  const isOnlySetup = args.some((it) => /^--(notest|install-only)$/.test(it));
  return needing("python", { role: isOnlySetup ? "build" : role, text, isIsolated: true });
}
