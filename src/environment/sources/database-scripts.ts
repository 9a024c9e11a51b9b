// The databases that the scripts of a package.json start with Docker, for people to test against.
import { scriptMeaning } from "../commands/classify.ts";
import type { Command, Service } from "../environment.ts";
import { textMapAt } from "../fields.ts";
import { combine, commandsOf, type Findings } from "../findings.ts";
import { join } from "../paths.ts";
import { parseScript } from "../shell/statements.ts";
import type { Tree } from "../tree.ts";
import { serviceOf } from "./service-images.ts";

const MAX_SCRIPTS = 20;
const FILLS_DATABASE = /(^|[:_-])(load|seed|init|schema|migrate|setup)($|[:_-])/;

export function readDatabaseScripts(tree: Tree, folder: string): Findings {
  const path = join(folder, "package.json");
  const scripts = [...textMapAt(tree.json(path), "scripts")]
    .filter(([, text]) => text.includes("docker "))
    .slice(0, MAX_SCRIPTS)
    .map(([name, text]) => ({ name, text, source: tree.source("manifest", path, `"${name}":`) }));

  const { services } = combine({
    services: scripts.flatMap(({ text, source }) => {
      const { servers = [] } = scriptMeaning(text, { tree, folder, variables: new Map() });
      const note = (sentence: string): void => tree.note(`${path}: ${sentence}`);
      return servers.flatMap((it) => serviceOf(it, source, note) ?? []);
    }),
  });

  const postgres = services.find(({ kind }) => kind === "postgres");
  const commands = scripts.flatMap(({ name, text, source }) =>
    postgres && FILLS_DATABASE.test(name)
      ? commandsOf(folder, source, [["build", psqlCallIn(text)]]).map((it) =>
          reaching(postgres, it),
        )
      : [],
  );
  return combine({ services, commands });
}

/** Of a script that is only `docker exec CONTAINER psql …`, the part that a sandbox can run itself. */
function psqlCallIn(script: string): string | undefined {
  const [command, ...others] = parseScript(script)?.flatMap((it) => it.commands) ?? [];
  const words = others.length === 0 ? (command?.words.map(({ text }) => text) ?? []) : [];
  const call = /^docker exec(?: -[it]+)* \w[\w.-]* (psql .*)$/s.exec(words.join(" "))?.[1];
  // A file that it names is in the container, and a redirection is not among its words.
  return call && script.trim().endsWith(call) && !/ (-f|--file)/.test(call) ? call : undefined;
}

/** In its own container, psql needs no address and no password. */
function reaching({ port, password }: Service, command: Command): Command {
  const variables = { PGHOST: "localhost", PGPORT: String(port) };
  return { ...command, variables: password ? { ...variables, PGPASSWORD: password } : variables };
}
