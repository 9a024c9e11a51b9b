import { textMapAt } from "../fields.ts";
import { upwardsFrom } from "../paths.ts";
import { type Call, type Meaning, namedScript, needing, roleOfName, together } from "./meaning.ts";

export function scriptsAt({ tree }: Call, folder: string): Map<string, string> {
  const path = upwardsFrom(folder).flatMap((it) => tree.first(it, ["package.json"]) ?? [])[0];
  return textMapAt(path && tree.json(path), "scripts");
}

export function script(call: Call, name: string, folder: string): Meaning {
  const scripts = scriptsAt(call, folder);
  if (scripts.get(name)?.includes("no test specified")) return { role: "nothing" };

  const parts = ["pre", "", "post"].flatMap((it) => scripts.get(`${it}${name}`) ?? []);
  return namedScript(name, call.script(parts.join("\n"), folder));
}

/** These are given the names of scripts, or patterns such as `test:*`. */
export function taskRunner(call: Call): Meaning {
  const names = [...scriptsAt(call, call.folder).keys()];
  const isLocal = /^(run-|npm-run-all|concurrently)/.test(call.program);
  const tasks = call.args
    .flatMap((it) => (it.startsWith("-") ? (/^--targets?=(.*)/.exec(it)?.[1] ?? []) : it))
    .flatMap((it) => it.replace(/^\w*npm:|^yarn:/, "").split(","))
    .slice(0, 20);

  const meanings = tasks.flatMap((task): Meaning[] => {
    if (!isLocal) return [{ role: roleOfName(task) ?? "unknown" }];
    const matching = names.filter((it) =>
      task.includes("*") ? it.startsWith(task.replace(/\*.*/s, "")) : it === task,
    );
    return matching[0]
      ? matching.slice(0, 20).map((it) => script(call, it, call.folder))
      : [call.script(task)];
  });

  return needing(
    "node",
    call.args.some((it) => /^(--)?affected|^--since/.test(it)) ? "partial" : together(meanings),
  );
}
