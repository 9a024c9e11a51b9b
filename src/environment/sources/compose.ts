// The databases in a compose file. Its mounts, builds, networks and commands are never used.
import { DEFAULT_PORTS } from "../../config/environment-values.ts";
import { pathFrom } from "../commands/meaning.ts";
import type { Service, Source } from "../environment.ts";
import { entriesAt, listAt, textAt, textMapAt, textsAt, valueAt } from "../fields.ts";
import { combine, type Findings } from "../findings.ts";
import { join, parentOf } from "../paths.ts";
import { fillVariables, isLiteral } from "../shell/words.ts";
import type { Tree } from "../tree.ts";
import { serviceOf } from "./service-images.ts";
import { isAboutServices, isUsable } from "./variables.ts";

const COMPOSE_FILE = /^(docker-)?compose([.-](test|tests|ci|dev|local))?\.ya?ml$/;
const MAX_SERVICES = 5;

/** The compose file in `folder` that is most likely for tests. */
export function composeFileIn(tree: Tree, folder: string): string | undefined {
  const rank = (name: string): number =>
    /test|ci\./.test(name) ? 0 : /dev|local/.test(name) ? 2 : 1;
  const [name] = tree
    .filesIn(folder)
    .filter((it) => COMPOSE_FILE.test(it))
    .sort((a, b) => rank(a) - rank(b));
  return name && join(folder, name);
}

/** The services of the first compose file, in the usual places, that has any. */
export function readComposeNear(tree: Tree, top: string): Findings {
  const folders = [top, ...["test", "tests", "docker"].map((it) => join(top, it)), ""];
  for (const folder of new Set(folders)) {
    const found = readCompose(tree, composeFileIn(tree, folder) ?? "");
    if (found.services.length > 0) return found;
  }
  return combine();
}

export function readCompose(tree: Tree, path: string): Findings {
  const document = tree.yaml(path);
  if (!document) return combine();
  const defaults = readEnvFile(tree, join(parentOf(path), ".env"));
  const filled = (text: string): string =>
    fillVariables(text.replace(/(\$\{\w+):?\?[^}]{0,100}\}/g, "$1}"), defaults);
  const definitions = entriesAt(document.data, "services").slice(0, 50);
  const sourceOf = (name: string): Source => ({
    kind: "compose",
    path,
    line: document.lineOf(["services", name]),
  });
  const noteAt = (name: string) => (sentence: string) =>
    tree.note(`${path}:${sourceOf(name).line}: ${sentence}`);

  const variablesOf = (definition: unknown): Map<string, string> => {
    const files = textsAt(definition, "env_file")
      .slice(0, 5)
      .flatMap((it) => pathFrom(parentOf(path), it) ?? []);
    const listed = textsAt(definition, "environment").map((it) => it.split(/=(.*)/s));
    const written = [
      ...files.flatMap((it) => [...readEnvFile(tree, it)]),
      ...textMapAt(definition, "environment"),
      ...listed,
    ];
    return new Map(
      written.slice(0, 200).map(([name = "", value = `$${name}`]) => [name, filled(value)]),
    );
  };

  const found = definitions.flatMap(([name, definition]) => {
    const container = {
      image: filled(textAt(definition, "image") ?? ""),
      variables: [...variablesOf(definition)],
      ports: listAt(definition, "ports").map((it) =>
        filled(textAt(it) ?? `${textAt(it, "published")}:${textAt(it, "target")}`),
      ),
      names: [name],
      command: filled(textsAt(definition, "command").join(" ")),
    };
    const service = serviceOf(container, sourceOf(name), noteAt(name));
    const mounts = listAt(definition, "volumes").map(
      (it) => textAt(it) ?? textAt(it, "target") ?? "",
    );
    if (service && mounts.some((it) => it.includes("initdb.d"))) {
      noteAt(name)("the service's start-up scripts were left out, because nothing is mounted.");
    }
    return service ?? [];
  });
  const services = combine({ services: found }).services.slice(0, MAX_SERVICES);

  // The project's own container shows by which variables the code finds its databases.
  const variables = definitions
    .filter(([, definition]) => services.length > 0 && valueAt(definition, "build") !== undefined)
    .slice(0, 1)
    .flatMap(([owner, definition]) =>
      [...variablesOf(definition)]
        .filter(
          ([name, value]) =>
            isAboutServices(name, value) &&
            isLiteral(value) &&
            isUsable(name, value, noteAt(owner)),
        )
        .map(([name, value]) => ({
          name,
          value: withPublishedPorts(name, value, services),
          source: sourceOf(owner),
        })),
    );
  return combine({ services, variables });
}

/** In a sandbox, a service has only the port that the file publishes. */
function withPublishedPorts(name: string, value: string, services: Service[]): string {
  let result = value;
  for (const { kind, port, aliases } of services) {
    if (name.endsWith("PORT") && value === String(DEFAULT_PORTS[kind])) return String(port);
    if (port === DEFAULT_PORTS[kind] || !aliases[0]) continue;
    result = result.replace(
      new RegExp(`(?<=@|//)${aliases[0]}(:${DEFAULT_PORTS[kind]})?(?=/|$)`),
      `${aliases[0]}:${port}`,
    );
  }
  return result;
}

function readEnvFile(tree: Tree, path: string): Map<string, string> {
  const lines = (tree.text(path) ?? "").matchAll(/^(?:export )?(\w+)=(?:"(.*)"|'(.*)'|(\S*))/gm);
  return new Map(
    [...lines].map(([, name = "", double, single, bare]) => [name, double ?? single ?? bare ?? ""]),
  );
}
