import { quoteWord } from "../shell/words.ts";
import {
  type Call,
  flagValues,
  type Meaning,
  needing,
  operandAt,
  operandsOf,
  type Programs,
  type Role,
  roleOfName,
} from "./meaning.ts";

export const rustPrograms: Programs = {
  cargo,
  rustc: () => ({ role: "nothing" }),
  rustfmt: ({ args }) => ({
    role: args.includes("--check") ? "lint" : "rewrites",
    toolchains: [{ name: "rust" }],
  }),
  cross: () => ({ role: "unavailable" }),
  rustup: (call) => {
    const words = operandsOf(call.args, /^(--(profile|component|target)|-[ct])$/);
    const version = words.find((it) => /^(stable|beta|nightly|\d)/.test(it));
    // A toolchain that is only installed stands beside the default one, until `cargo +name` asks.
    const isChoice = version && /^(default|override)$/.test(words[0] ?? "");
    return {
      role: words[0] === "run" ? "unknown" : "nothing",
      toolchains: isChoice ? [{ name: "rust", version }] : [],
    };
  },
};

const ACTIONS: [RegExp, Role][] = [
  [/^(test|t)$/, "test"],
  [/^(build|b)$/, "build"],
  [/^(check|c|clippy|fmt)$/, "lint"],
  [/^(fetch|install)$/, "install"],
  [/^(update|generate-lockfile|add|remove|fix)$/, "rewrites"],
  [/^(doc|bench|fuzz|miri|audit|deny|package|semver-checks|hack|udeps|outdated)$/, "extra"],
  [/^(metadata|tree|version|clean|)$/, "nothing"],
];

/** These run the same tests as `cargo test`, but take minutes to compile or come from GitHub. */
const OTHER_RUNNERS = /^(nextest|llvm-cov|tarpaulin)$/;

function cargo(call: Call): Meaning {
  // A sandbox has one Rust, and no rustup to choose with.
  const version = call.args[0]?.startsWith("+") ? call.args[0].slice(1) : undefined;
  const args = call.args.slice(version === undefined ? 0 : 1);
  const text = version === undefined ? call.text : call.text.replace(/ ["']?\+\S+/, "");
  const [action = "", ...rest] = args.slice(operandAt(args, /^(--(color|config)|-Z)$/));
  const toolchains = [{ name: "rust" as const, version }];

  if (OTHER_RUNNERS.test(action)) {
    if (/^(report|clean|list|archive|show-env)$/.test(rest[0] ?? "")) return { role: "extra" };
    const kept = [
      ...rest.filter((it) =>
        /^--(workspace|all|all-features|no-default-features|all-targets|locked|lib|tests)$/.test(
          it,
        ),
      ),
      ...["--features", "-F", "--package", "-p", "--exclude"].flatMap((flag) =>
        flagValues(rest, flag).map((it) => `${flag} ${quoteWord(it)}`),
      ),
    ];
    return { role: "test", text: ["cargo test", ...kept].join(" "), toolchains };
  }
  if (action === "install" && /cargo-(nextest|llvm-cov|tarpaulin|hack|audit|deny)|grcov/.test(text))
    return { role: "extra" };

  if (action === "install" && operandsOf(rest, /^--version$/).join() === "just")
    return needing("just", "nothing");
  if (action === "generate-lockfile" && args.length === 1) return { role: "nothing" };

  const known = ACTIONS.find(([pattern]) => pattern.test(action))?.[1];
  const isForeign = flagValues(rest, "--target").some((it) => it !== "x86_64-unknown-linux-gnu");
  const role: Role =
    isForeign || (known === "lint" && version?.startsWith("nightly"))
      ? "unavailable"
      : rest.includes("--fix") || (action === "fmt" && !rest.includes("--check"))
        ? "rewrites"
        : rest.includes("--no-run") || (action === "install" && rest.includes("--path"))
          ? "build"
          : (known ?? (action === "xtask" ? roleOfName(rest[0] ?? "") : undefined) ?? "unknown");
  return { role, text, toolchains, installs: action === "fetch" ? ["rust"] : [] };
}
