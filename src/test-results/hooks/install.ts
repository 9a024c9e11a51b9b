import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import type { TestCommand } from "../collector.ts";
import { goOnAfterFailures } from "../go-on.ts";

/** The hooks are beside this file, and the build copies them to beside the runner's bundle. */
const HOOKS = fileURLToPath(new URL(".", import.meta.url));

const PYTHON_PROGRAMS = ["python", "python3", "pytest", "coverage", "uv", "poetry"];
/** Where a command may set PYTHONPATH anew. */
const TASK_FILES = ["Makefile", "justfile", "Justfile", "Taskfile.yml", "package.json"];

/** Puts the hooks in `folder`, and gives the command and the variables that load them. */
export function installHooks(
  given: TestCommand,
  folder: string,
): Pick<TestCommand, "command" | "env"> {
  // RUBYOPT has no way to quote a path, nor has PATH.
  if (/[\s:"'\\]/.test(folder)) return given;

  for (const name of ["records", "python", "bin"]) mkdirSync(join(folder, name));
  for (const name of readdirSync(HOOKS).filter((it) => /\.(cjs|py|rb)$/.test(it))) {
    copyFileSync(join(HOOKS, name), join(folder, name.endsWith(".py") ? "python" : "", name));
  }
  // A package.json further up must not decide how Node reads the hooks.
  writeFileSync(join(folder, "package.json"), "{}");

  const { env } = given;
  const joined = (separator: string, ...parts: (string | undefined)[]): string =>
    parts.filter(Boolean).join(separator);
  return {
    command: goOnAfterFailures(given.command),
    env: {
      // Without it, CTest does not say why a test failed.
      CTEST_OUTPUT_ON_FAILURE: "1",
      ...env,
      NODE_OPTIONS: joined(" ", env.NODE_OPTIONS, `--require=${join(folder, "preload.cjs")}`),
      RUBYOPT: joined(" ", env.RUBYOPT, `-r${join(folder, "preload.rb")}`),
      PYTHONPATH: joined(":", join(folder, "python"), env.PYTHONPATH),
      ...(placeShims(given, folder) && { PATH: joined(":", join(folder, "bin"), env.PATH) }),
    },
  };
}

/** Gives whether there is any. A program that is missing must go on looking missing. */
function placeShims({ command, cwd, env }: TestCommand, folder: string): boolean {
  const tasks = TASK_FILES.map((name) => join(cwd, name)).filter((path) => existsSync(path));
  const texts = [command, ...tasks.map((path) => readFileSync(path, "utf8"))];
  const setsPythonPath = texts.some((text) => text.includes("PYTHONPATH"));

  const folders = env.PATH?.split(":") ?? [];
  const programs = ["go", "cargo", ...(setsPythonPath ? PYTHON_PROGRAMS : [])].filter((name) =>
    folders.some((it) => existsSync(join(it, name))),
  );
  for (const name of programs) {
    copyFileSync(join(HOOKS, "shim.sh"), join(folder, "bin", name));
    chmodSync(join(folder, "bin", name), 0o755);
  }
  symlinkSync(process.execPath, join(folder, "node"));
  return programs.length > 0;
}
