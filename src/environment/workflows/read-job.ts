// Reads one job, for one entry of its matrix, from its first step to its last.

import { DEFAULT_PORTS } from "../../config/environment-values.ts";
import type { Source } from "../environment.ts";
import { entriesAt, listAt, textAt, textMapAt, textsAt, valueAt } from "../fields.ts";
import { imageVersions } from "../sources/image-versions.ts";
import { serviceOf } from "../sources/service-images.ts";
import { isUsable } from "../sources/variables.ts";
import type { Tree } from "../tree.ts";
import { type Contexts, fill, UNKNOWN } from "./expressions.ts";
import { JobState } from "./job-state.ts";
import { type Job, variablesOf } from "./jobs.ts";
import { withWorkspace } from "./shell-state.ts";
import { readSteps } from "./steps.ts";

const MAX_VARIABLES = 100;

export function readJob(tree: Tree, job: Job, variant: Contexts): JobState {
  const { id, workflow, definition, sourceOf } = job;
  const state = new JobState(tree);
  const sources = new Map<string, Source>();
  const owners: [unknown, string[]][] = [
    [workflow, []],
    [valueAt(definition, "container"), ["jobs", id, "container"]],
    [definition, ["jobs", id]],
  ];
  for (const [owner, path] of owners) {
    for (const [name, value] of variablesOf(owner, {
      ...variant,
      env: Object.fromEntries(state.variables),
    })) {
      state.variables.set(name, value);
      sources.set(name, sourceOf(...path, "env", name));
    }
  }

  const image = textAt(definition, "container") ?? textAt(definition, "container", "image");
  if (image)
    state.found.toolchains.push(
      ...imageVersions(fill(image, variant), sourceOf("jobs", id, "container")),
    );
  const services = readServices(
    job,
    { ...variant, env: Object.fromEntries(state.variables) },
    Boolean(image),
    state,
  );

  const before = new Map(state.variables);
  readSteps(
    {
      steps: listAt(definition, "steps"),
      sourceOf: (index) => sourceOf("jobs", id, "steps", index),
      contexts: { ...variant, job: { "*": UNKNOWN, services } },
      defaults: new Map(
        [workflow, definition].flatMap((it) => [...textMapAt(it, "defaults", "run")]),
      ),
      variables: new Map(),
      depth: 0,
    },
    state,
  );

  for (const [name, value] of [...state.variables].slice(0, MAX_VARIABLES)) {
    const source =
      (before.get(name) === value && sources.get(name)) || sourceOf("jobs", id, "steps");
    if (name === "UV_PYTHON" && /^[\d.]+$/.test(value)) state.need("python", source, value);
    if (!isUsable(name, value, state.noteAt(source))) continue;
    state.found.variables.push({ name, value: withWorkspace(value, "", state.checkout), source });
  }
  return state;
}

/** Gives the `job.services` context, by which steps learn a service's port. */
function readServices(
  { id, definition, sourceOf }: Job,
  contexts: Contexts,
  isInContainer: boolean,
  state: JobState,
): Contexts {
  const context: Contexts = {};
  for (const [name, written] of entriesAt(definition, "services").slice(0, 10)) {
    const source = sourceOf("jobs", id, "services", name);
    const image = fill(textAt(written) ?? textAt(written, "image") ?? "", contexts);
    // An empty image is how a matrix turns a service off.
    if (!image) continue;

    const container = {
      image: image.startsWith(UNKNOWN) ? name : image,
      variables: [...variablesOf(written, contexts)],
      // A job in a container reaches a service by its name, on the service's own port.
      ports: isInContainer ? [] : textsAt(written, "ports").map((it) => fill(it, contexts)),
      names: isInContainer ? [name] : [],
      command: textAt(written, "command"),
    };
    const service = serviceOf(container, source, state.noteAt(source));
    if (service) {
      state.found.services.push(service);
      context[name.toLowerCase()] = {
        "*": UNKNOWN,
        ports: { [DEFAULT_PORTS[service.kind]]: service.port },
      };
    } else {
      state.leaveOut(
        source,
        `the service "${name}"`,
        "only PostgreSQL, Redis and MySQL can be started",
        true,
      );
    }
  }
  return { ...context, "*": UNKNOWN };
}
