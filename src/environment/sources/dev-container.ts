// A dev container, as hints. Its image, mounts, `runArgs` and `initializeCommand` are never used.
import { readToolchainName } from "../../config/environment-values.ts";
import { scriptMeaning } from "../commands/classify.ts";
import { pathFrom } from "../commands/meaning.ts";
import type { Source, Toolchain } from "../environment.ts";
import { entriesAt, textAt, textMapAt, textsAt, valueAt } from "../fields.ts";
import { combine, type Findings, toolchainOf } from "../findings.ts";
import { parentOf } from "../paths.ts";
import { fillVariables, isLiteral, quoteWord } from "../shell/words.ts";
import type { Tree } from "../tree.ts";
import { setupOf } from "../workflows/job-findings.ts";
import { JobState } from "../workflows/job-state.ts";
import { WORKSPACE } from "../workflows/jobs.ts";
import { readScript } from "../workflows/script.ts";
import { readCompose } from "./compose.ts";
import { imageVersions, nameAndTag } from "./image-versions.ts";
import { isUsable } from "./variables.ts";

/** These run inside the container, in this order. */
const SETUP_COMMANDS = ["onCreateCommand", "updateContentCommand", "postCreateCommand"];

interface DevContainer {
  config: unknown;
  composeFiles: string[];
  dockerfile?: string;
  at(text?: string): Source;
}

function find(tree: Tree): DevContainer | undefined {
  const nested = tree
    .foldersIn(".devcontainer")
    .map((it) => `.devcontainer/${it}/devcontainer.json`);
  const path = tree.first("", [".devcontainer/devcontainer.json", ".devcontainer.json", ...nested]);
  if (!path) return undefined;

  const config = tree.json(path);
  const beside = (written: string): string | undefined => pathFrom(parentOf(path), written);
  return {
    config,
    composeFiles: textsAt(config, "dockerComposeFile")
      .slice(0, 3)
      .flatMap((it) => beside(it) ?? []),
    dockerfile: textAt(config, "image")
      ? undefined
      : beside(
          textAt(config, "build", "dockerfile") ?? textAt(config, "dockerFile") ?? "Dockerfile",
        ),
    at: (text) => tree.source("dev-container", path, text),
  };
}

/** The versions that its features and images suggest, the surest first. */
export function devContainerVersions(tree: Tree): Toolchain[] {
  const found = find(tree);
  if (!found) return [];
  const { config, composeFiles, dockerfile = "", at } = found;

  const features = entriesAt(config, "features")
    .slice(0, 30)
    .flatMap(([id, options]) => {
      const name = readToolchainName(nameAndTag(id)[0]);
      return name ? [toolchainOf(name, at(id), textAt(options) ?? textAt(options, "version"))] : [];
    });
  const composed = composeFiles.flatMap((path) => {
    const image = textAt(
      tree.yaml(path)?.data,
      "services",
      textAt(config, "service") ?? "",
      "image",
    );
    return imageVersions(image, tree.source("dev-container", path, image));
  });

  const text = tree.text(dockerfile) ?? "";
  const declared = [...text.matchAll(/^ARG +(\w+)="?([^"\s]*)/gim)].map(
    ([, name = "", value = ""]) => [name, value] as const,
  );
  const from = /^FROM +(?:--\S+ +)?(\S+)/im.exec(text)?.[1] ?? "";
  const base = fillVariables(from, new Map([...declared, ...textMapAt(config, "build", "args")]));
  const image = textAt(config, "image");
  return [
    ...features,
    ...imageVersions(image, at(image)),
    ...imageVersions(base, tree.source("dev-container", dockerfile, /^FROM /i)),
    ...composed,
  ];
}

/** Its setup commands, variables, services and libraries. It has no checks. */
export function readDevContainer(tree: Tree): Findings | undefined {
  const found = find(tree);
  if (!found) return undefined;
  const { config, composeFiles, dockerfile = "", at } = found;
  const state = new JobState(tree);

  for (const [name, value] of [
    ...textMapAt(config, "remoteEnv"),
    ...textMapAt(config, "containerEnv"),
  ].slice(0, 100)) {
    const source = at(`"${name}"`);
    // `${localEnv:NAME}` is a variable of the developer's own machine.
    if (isLiteral(value) && isUsable(name, value, state.noteAt(source)))
      state.found.variables.push({ name, value, source });
  }

  for (const key of SETUP_COMMANDS) {
    // A command is a line for the shell, a list of words, or a map of several.
    const several = entriesAt(config, key).map(([, it]) => it);
    for (const command of several.length > 0 ? several.slice(0, 20) : [valueAt(config, key)]) {
      const line = Array.isArray(command)
        ? textsAt(command).map(quoteWord).join(" ")
        : (textAt(command) ?? "");
      const script = line.replaceAll("${containerWorkspaceFolder}", WORKSPACE);
      readScript(
        {
          script,
          name: "",
          folder: "",
          variables: new Map(),
          source: at(`"${key}"`),
          mayFail: false,
        },
        state,
      );
    }
  }
  return combine(
    setupOf(state),
    { packages: librariesIn(tree, dockerfile) },
    ...composeFiles.map((it) => readCompose(tree, it)),
  );
}

/** A Dockerfile's other packages are for a person at a terminal, or come from archives that it adds. */
function librariesIn(tree: Tree, path: string): Findings["packages"] {
  const text = (tree.text(path) ?? "").replace(/^[ \t]*#.*\n/gm, "").replaceAll("\\\n", " ");
  return [...text.matchAll(/^RUN +(?:--\S+ +)*(.*)/gim)]
    .slice(0, 50)
    .flatMap(
      ([, script = ""]) =>
        scriptMeaning(script, { tree, folder: "", variables: new Map() }).packages ?? [],
    )
    .filter((name) => /^lib.*-dev$/.test(name))
    .slice(0, 50)
    .map((name) => ({ name, source: tree.source("dev-container", path, name) }));
}
