import {
  type Call,
  type Meaning,
  needing,
  operandAt,
  operandsOf,
  type Programs,
  programs,
  type Role,
  roleOfName,
  together,
} from "./meaning.ts";
import { scriptFile } from "./system.ts";

export const rubyPrograms: Programs = {
  ...programs("rspec cucumber parallel_rspec parallel_test", () => needing("ruby", "test")),
  ...programs("rubocop standardrb brakeman erb_lint", ({ args }) =>
    needing(
      "ruby",
      args.some((it) => /^(-[aA]|--fix|--auto-?correct.*)$/.test(it)) ? "rewrites" : "lint",
    ),
  ),
  ...programs("rake rails", tasks),
  bundle,
  gem: ({ args }) => {
    const isWanted =
      args[0] === "install" &&
      operandsOf(args, /^(-v|--version)$/)
        .slice(1)
        .some((it) => !it.startsWith("bundler"));
    return needing("ruby", isWanted ? "install" : "nothing");
  },
  ruby: (call) => {
    const file = call.args[operandAt(call.args, /^-[Ir]$/)];
    return needing("ruby", file ? scriptFile(call, file, []) : "nothing");
  },
};

function bundle(call: Call): Meaning {
  const at = operandAt(call.args, /^(-j|--(jobs|retry|path))$/);
  const action = call.args[at] ?? "install";
  if (action === "exec") return needing("ruby", call.inner(at + 1));
  if (action === "install") return needing("ruby", { role: "install", installs: ["ruby"] });
  return { role: /^(update|add|lock|remove)$/.test(action) ? "rewrites" : "nothing" };
}

function tasks({ args }: Call): Meaning {
  const roleOf = (task: string): Role => {
    if (task.startsWith("db:")) return "prepare";
    if (task.startsWith("assets:")) return "build";
    return task === "test:system"
      ? "extra"
      : /^(default|ci)$/.test(task)
        ? "test"
        : (roleOfName(task) ?? "unknown");
  };
  // By custom, Rake's default task runs the tests.
  const named = operandsOf(args).filter((it) => !it.includes("="));
  return needing(
    "ruby",
    together((named[0] ? named : ["default"]).map((it) => ({ role: roleOf(it) }))),
  );
}
