// Runs detection on a repository that is written out as a table of files.
import { stringify } from "yaml";
import { repoFile, settings } from "../../src/config/settings.ts";
import { YamlFile } from "../../src/config/yaml-file.ts";
import { detectEnvironments, pathsToRead } from "../../src/environment/detect.ts";

/** A file is given as text, as bytes, or as the data that its JSON or YAML holds. */
function bytesOf(path, content) {
  if (content instanceof Uint8Array) return content;
  if (typeof content === "string") return Buffer.from(content);
  return Buffer.from(
    path.endsWith(".json") ? JSON.stringify(content, null, 2) : stringify(content),
  );
}

export function detect(files, config = {}) {
  const ownFile = ".github/issuedock.yaml";
  const explicit = {
    config: settings.parse(config),
    repository: new YamlFile(ownFile, String(bytesOf(ownFile, files[ownFile] ?? ""))).check(
      repoFile,
    ),
  };
  const view = { paths: Object.keys(files), contents: new Map() };
  for (let unread = pathsToRead(view, explicit); unread[0]; unread = pathsToRead(view, explicit)) {
    for (const path of unread) view.contents.set(path, bytesOf(path, files[path]));
  }
  return detectEnvironments(view, explicit);
}

export function best(files, config) {
  return detect(files, config).candidates[0];
}

/** Such as "install: npm ci" and "test in web: npm test". */
export function commands({ setup, verify }) {
  return [...setup, ...verify].map(
    ({ purpose, folder, run }) => `${purpose}${folder && ` in ${folder}`}: ${run}`,
  );
}

/** Such as "node 20, cc". */
export function toolchains(environment) {
  return environment.toolchains
    .map(({ name, version }) => (version ? `${name} ${version}` : name))
    .join(", ");
}

export function variables(environment) {
  return Object.fromEntries(environment.variables.map(({ name, value }) => [name, value]));
}

export function packageJson(fields = {}) {
  return { "package.json": { scripts: { test: "vitest" }, ...fields } };
}
