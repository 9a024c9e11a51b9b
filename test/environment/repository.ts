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

/** A workflow for pull requests. A step that is given as text is a script. */
export function workflow(jobs, fields = {}, name = "ci") {
  const withSteps = Object.entries(jobs).map(([id, job]) => {
    const { steps, ...rest } = Array.isArray(job) ? { steps: job } : job;
    const written = steps?.map((step) => (typeof step === "string" ? { run: step } : step));
    return [id, steps ? { "runs-on": "ubuntu-latest", ...rest, steps: written } : rest];
  });
  const content = { on: "pull_request", ...fields, jobs: Object.fromEntries(withSteps) };
  return { [`.github/workflows/${name}.yml`]: content };
}

export function services(environment) {
  return environment.services.map(({ source, ...service }) => service);
}
