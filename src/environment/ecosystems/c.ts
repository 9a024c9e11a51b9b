// C and C++ by CMake, Meson, Autotools or Make. A Makefile may also test a project in any language.

import type { Source } from "../environment.ts";
import { combine, commandsOf, type Findings, toolchainOf } from "../findings.ts";
import { join } from "../paths.ts";
import type { Tree } from "../tree.ts";
import type { Ecosystem } from "./ecosystem.ts";
import { parseMakefile } from "./makefile.ts";

export const MAKEFILES = ["GNUmakefile", "makefile", "Makefile"];

export const c: Ecosystem = {
  language: "cc",
  manifests: ["CMakeLists.txt", "meson.build", "configure.ac", ...MAKEFILES],
  read: (tree, folder) => [cmake, make, autotools, meson].flatMap((it) => it(tree, folder) ?? []),
};

function cmake(tree: Tree, folder: string): Findings | undefined {
  const path = join(folder, "CMakeLists.txt");
  const text = tree.text(path);
  if (text === undefined || !/^[ \t]*project *\(/im.test(text)) return undefined;

  const source: Source = { kind: "manifest", path };
  const [line, oldest] = /cmake_minimum_required *\( *VERSION +(\d+\.\d+)/i.exec(text) ?? [];
  const hasTests =
    /enable_testing|include *\( *CTest/i.test(text) ||
    ["test", "tests"].some((it) => tree.has(join(folder, `${it}/CMakeLists.txt`)));
  // Many projects build their tests only when an option of their own says so.
  const options = [...text.matchAll(/^[ \t]*option *\( *(\w{1,60})\s/gim)]
    .map(([, name = ""]) => name)
    .filter((it) => /^([a-z0-9]+_)?((BUILD|ENABLE|WITH)_?)?(UNIT_?)?TEST(S|ING)?$/i.test(it))
    .filter((it) => !/^(NO|SKIP|DISABLE)_/i.test(it))
    .slice(0, 5);
  const configure = ["cmake -S . -B cmake-build", ...options.map((it) => `-D${it}=ON`)].join(" ");

  return combine({
    toolchains: [
      toolchainOf("cc", source),
      toolchainOf("cmake", tree.source("manifest", path, line), oldest && `>=${oldest}`),
    ],
    commands: commandsOf(folder, source, [
      ["build", `${configure} && echo '*' > cmake-build/.gitignore`],
      ["build", "cmake --build cmake-build --parallel 2"],
      ["test", hasTests && "ctest --test-dir cmake-build --output-on-failure --no-tests=error"],
    ]),
  });
}

function make(tree: Tree, folder: string): Findings | undefined {
  const path = tree.first(folder, MAKEFILES);
  const makefile = path ? tree.parsed(path, "Makefile", parseMakefile) : undefined;
  const target = ["test", "check", "tests"].find((name) => makefile?.rules.has(name));
  if (!path || !target) return undefined;

  const source = tree.source("manifest", path, new RegExp(`^${target}[ :]`));
  return combine({
    toolchains: [toolchainOf("cc", source)],
    commands: commandsOf(folder, source, [["test", `make ${target}`]]),
  });
}

function autotools(tree: Tree, folder: string): Findings | undefined {
  const path = join(folder, "configure.ac");
  if (!tree.has(path) || !tree.has(join(folder, "Makefile.am"))) return undefined;

  const source: Source = { kind: "manifest", path };
  return combine({
    toolchains: [toolchainOf("cc", source)],
    packages: ["autoconf", "automake", "libtool", "pkg-config"].map((name) => ({ name, source })),
    commands: commandsOf(folder, source, [
      ["build", "autoreconf --install && ./configure && make"],
      ["test", "make check"],
    ]),
  });
}

function meson(tree: Tree, folder: string): Findings | undefined {
  const path = join(folder, "meson.build");
  if (!/^project *\(/m.test(tree.text(path) ?? "")) return undefined;

  const source: Source = { kind: "manifest", path };
  return combine({
    toolchains: [toolchainOf("cc", source)],
    packages: ["meson", "ninja-build", "pkg-config"].map((name) => ({ name, source })),
    commands: commandsOf(folder, source, [
      ["build", "meson setup meson-build && meson compile -C meson-build"],
      ["test", "meson test -C meson-build --print-errorlogs"],
    ]),
  });
}
