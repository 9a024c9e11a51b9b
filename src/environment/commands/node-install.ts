// Installs by npm, pnpm, Yarn and Bun, rewritten so that they change no file of the repository.
import { packageManagerOf } from "../ecosystems/node-package-manager.ts";
import { join } from "../paths.ts";
import type { Call, Meaning } from "./meaning.ts";

export type Manager = "npm" | "pnpm" | "yarn" | "bun";

export function install(call: Call, folder: string, specifiers: string[]): Meaning {
  const name = call.program as Manager;
  if (call.args.some((it) => /^(-[a-z]?g[a-z]?|--global|global|--location=global)$/.test(it))) {
    const others = specifiers.filter((it) => !/^(npm|pnpm|yarn|bun|corepack)(@|$)/.test(it));
    return { ...managersIn(specifiers), role: others.length > 0 ? "install" : "nothing" };
  }
  if (specifiers.length > 0) {
    const text = call.args.includes("--no-save") ? call.text : `${call.text} --no-save`;
    return name === "npm" || name === "bun" ? { role: "install", text } : { role: "rewrites" };
  }

  // The workflow's other flags stay, and those that decide about the lock file become ours.
  const flags = call.text
    .split(" ")
    .slice(1)
    .filter((it) => !/^(install|i|ci|clean-install)$/.test(it))
    .filter(
      (it) =>
        !/^--(no-)?((frozen|pure|fix)-lockfile|immutable(-cache)?|package-lock|lockfile|save)(=\w+)?$/.test(
          it,
        ),
    );
  const isAddon = call.tree.has(join(folder, "binding.gyp"));
  return {
    role: isAddon ? "build" : "install",
    text: [packageManagerOf(call.tree, folder, name).install, ...flags].join(" "),
    installs: ["node"],
  };
}

/** Package managers that a command installs, which come with the image instead. */
export function managersIn(specifiers: string[]): Meaning {
  const toolchains = specifiers.flatMap((it) => {
    const [, name, version] = /^(npm|pnpm|yarn|bun)(?:@(.*))?$/.exec(it) ?? [];
    return name ? [{ name: name as Manager, version }] : [];
  });
  return { role: "nothing", toolchains };
}
