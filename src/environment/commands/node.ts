import {
  type Call,
  flagValues,
  type Meaning,
  needing,
  operandAt,
  operandsOf,
  type Programs,
  pathFrom,
  programs,
  roleOfName,
} from "./meaning.ts";
import { install, type Manager, managersIn } from "./node-install.ts";
import { script, scriptsAt, taskRunner } from "./node-scripts.ts";
import { scriptFile } from "./system.ts";

const TAKES_VALUE =
  /^(--(prefix|cwd|dir|filter|workspace|package|import|require|loader|reporter|omit|include|loglevel|network-timeout|network-concurrency|cache-folder|cache|mode|registry)|-[CF])$/;

const inNode = (role: Meaning["role"]) => (): Meaning => needing("node", role);

export const nodePrograms: Programs = {
  ...programs("npm pnpm yarn bun", manager),
  ...programs("npx pnpx bunx", (call) =>
    needing(
      call.program === "npx" ? "node" : call.program === "pnpx" ? "pnpm" : "bun",
      tool(call, 0),
    ),
  ),
  ...programs("vitest jest mocha _mocha ava tap tape uvu jasmine borp lab qunit", ({ args }) =>
    needing(
      "node",
      args[0] === "bench"
        ? "extra"
        : args.some((it) => /^--(changed|onlyChanged|shard)/.test(it))
          ? "partial"
          : "test",
    ),
  ),
  ...programs(
    "eslint oxlint xo standard stylelint tsd tslint knip publint attw markdownlint svelte-check",
    linter,
  ),
  ...programs(
    "tsup tsdown rollup webpack esbuild unbuild babel swc node-gyp prebuildify",
    inNode("build"),
  ),
  ...programs("playwright cypress karma wdio typedoc size-limit", "extra"),
  "nx-cloud": () => ({ role: "unavailable" }),
  ...programs("pkg-pr-new vercel netlify release-it np", "publish"),
  ...programs(
    "turbo nx lerna gulp grunt vite next ng run-s run-p npm-run-all npm-run-all2 concurrently",
    taskRunner,
  ),
  ...programs("nyc c8", (call) => {
    const at = call.args.findIndex((it) => Object.hasOwn(nodePrograms, it));
    if (at >= 0) return call.inner(at);
    return {
      role: /^(report|check-coverage|merge)$/.test(call.args[0] ?? "") ? "extra" : "unknown",
    };
  }),
  ...programs("node tsx ts-node", (call) => {
    if (call.args.includes("--test")) return needing("node", "test");
    if (call.args.some((it) => /^(-v|--version|-p)$/.test(it))) return { role: "nothing" };
    if (call.args[0] === "--run")
      return needing("node", script(call, call.args[1] ?? "", call.folder));

    const at = operandAt(call.args, /^(-r|--(import|require|loader))$/);
    return needing("node", scriptFile(call, call.args[at] ?? "", call.args.slice(at + 1)));
  }),
  ...programs("prettier biome dprint oxfmt", (call) =>
    call.args.some((it) => it === "-w" || it === "fmt") ? { role: "rewrites" } : linter(call),
  ),
  ...programs("tsc vue-tsc tsgo", ({ args }) =>
    needing("node", args.some((it) => /^--noemit$/i.test(it)) ? "lint" : "build"),
  ),
  ...programs("prisma knex sequelize drizzle-kit", inNode("build")),
  corepack: (call) =>
    /^(npm|pnpm|yarn)$/.test(call.args[0] ?? "") ? withoutCorepack(call) : managersIn(call.args),
};

function withoutCorepack(call: Call): Meaning {
  const meaning = call.inner(0);
  return { ...meaning, text: (meaning.text ?? call.text).replace(/^\S+ /, "") };
}

function linter({ args }: Call): Meaning {
  return needing("node", args.some((it) => /^--(fix|write|apply)$/.test(it)) ? "rewrites" : "lint");
}

/** A program of a package, whose name may carry a scope or a version. */
function tool(call: Call, from: number): Meaning {
  const at = operandAt(call.args, /^(-p|--package)$/, from);
  const meaning = call.inner(at);
  if (meaning.role !== "unknown") return meaning;

  const name = call.args[at]?.replace(/^@[\w-]+\//, "").replace(/@.*/s, "") ?? "";
  const read = Object.hasOwn(nodePrograms, name) ? nodePrograms[name] : undefined;
  if (
    read &&
    name !== call.args[at] &&
    !/^(npm|pnpm|yarn|bun|npx|pnpx|bunx|corepack|nyc|c8)$/.test(name)
  ) {
    return read({ ...call, program: name, args: call.args.slice(at + 1) });
  }
  return { role: roleOfName(name) ?? "unknown" };
}

function manager(call: Call): Meaning {
  const { args } = call;
  const name = call.program as Manager;
  const [written] = flagValues(args, "--prefix", "--cwd", "--dir", "-C");
  const folder = pathFrom(call.folder, written) ?? call.folder;
  const takesValue = name === "npm" ? new RegExp(`${TAKES_VALUE.source}|^-w$`) : TAKES_VALUE;
  const at = operandAt(args, takesValue);
  const [action = name === "yarn" ? "install" : "", ...rest] = operandsOf(args, takesValue);
  const using = (meaning: Meaning | Meaning["role"]): Meaning =>
    needing(name === "npm" ? "node" : name, meaning);

  if (args.length === 1 && /^(-v|--version)$/.test(args[0] ?? "")) return { role: "nothing" };
  if (/^(install|i|ci|clean-install|add|global)$/.test(action)) {
    return using(
      install(
        call,
        folder,
        rest.filter((it) => it !== "add"),
      ),
    );
  }
  if (/^(config|set|get|cache|store|ls|list|why|info|view|pack|bin|env|outdated|pm)$/.test(action))
    return { role: "nothing" };
  if (/^(update|up|upgrade|dedupe|remove|rm|uninstall|link|version|pkg)$/.test(action))
    return { role: "rewrites" };
  if (action === "audit") return { role: "extra" };
  if (action === "rebuild") return using("build");
  if (/^(exec|dlx|x)$/.test(action)) return using(tool(call, at + 1));
  if (action === "test" && name === "bun") return using("test");
  if (/^(it|cit|install-test|install-ci-test)$/.test(action))
    return using({ role: "test", installs: ["node"] });
  if (/^workspaces?$/.test(action)) {
    const named = rest.includes("run") ? rest[rest.indexOf("run") + 1] : rest.at(-1);
    return using(
      rest[0] === "focus"
        ? { role: "install", installs: ["node"] }
        : { role: roleOfName(named ?? "") ?? "unknown" },
    );
  }

  const isRun = /^run(-script)?$/.test(action);
  const wanted = isRun ? (rest[0] ?? "") : action === "t" ? "test" : action;
  const isElsewhere = args.some(
    (it) =>
      /^(-r|-F|-ws|--(recursive|filter|workspaces?)(=.*)?)$/.test(it) ||
      (it === "-w" && name === "npm"),
  );
  if (isElsewhere) return using(roleOfName(wanted) ?? "unknown");
  if (scriptsAt(call, folder).has(wanted)) return using(script(call, wanted, folder));
  if (args.includes("--if-present")) return { role: "nothing" };
  // Except npm, they run a dependency's program when no script has the name.
  return using(name === "npm" ? "unknown" : tool(call, isRun ? at + 1 : at));
}
