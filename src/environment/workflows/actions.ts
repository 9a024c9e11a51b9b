// What the common actions do, in terms of toolchains, services and commands. None is ever run.
import type { Source, ToolchainName } from "../environment.ts";
import { type Container, serviceOf } from "../sources/service-images.ts";
import { versionIn } from "../sources/version-files.ts";
import { isKnown } from "./expressions.ts";
import { fromWorkspace, type JobState } from "./job-state.ts";

export interface ActionStep {
  /** Such as "actions/setup-node", in lower case. */
  action: string;
  /** What follows the "@". */
  reference: string;
  inputs: Map<string, string>;
  source: Source;
}

/** The action's own name, without its owner, since forks and rivals share their inputs. */
const SETUP_ACTIONS: [RegExp, ToolchainName, string[]][] = [
  [/^setup-node$|^volta-cli\/action$/, "node", ["node-version"]],
  [/^pnpm\/(action-)?setup$|^setup-pnpm$/, "pnpm", ["version"]],
  [/^setup-bun$/, "bun", ["bun-version"]],
  [/^setup-python$|^setup-pdm$/, "python", ["python-version"]],
  [/^setup-(cached-)?uv$/, "uv", ["version"]],
  [/^(install|setup|actions)-poetry$/, "poetry", ["version", "poetry-version"]],
  [/^setup-go$/, "go", ["go-version"]],
  [
    /^(setup-)?rust-toolchain$|^actions-rs\/toolchain$|^setup-rust(-action)?$/,
    "rust",
    ["toolchain", "rust-version", "channel"],
  ],
  [/^setup-(java|graalvm)$/, "java", ["java-version"]],
  [/^setup-maven$/, "maven", ["maven-version"]],
  [/^setup-gradle$|^gradle-build-action$/, "gradle", ["gradle-version"]],
  [/^setup-ruby(-pkgs)?$/, "ruby", ["ruby-version"]],
  [/^setup-zig$/, "zig", ["version"]],
  [/^get-cmake$|^actions-setup-cmake$/, "cmake", ["cmake-version", "cmakeversion"]],
  [/^setup-just$/, "just", ["just-version"]],
  [/^setup-task$/, "task", ["version"]],
];

/** Actions that report, cache or decide. The tests do not miss them. */
const BYSTANDERS =
  /cache|upload|codecov|[cg]overalls|report|summary|comment|annotat|problem-matcher|harden-runner|paths-filter|changed-files|wrapper-validation|free-disk|sonar|codeql|github-script|set-shas|alls-green|publish|mise-action|setup-mold/;

/** Applies an action. It gives the script that does the same, if one is needed. */
export function readAction(step: ActionStep, job: JobState): string | undefined {
  const { action, inputs, source } = step;
  const name = action.split("/").at(-1) ?? "";
  const input = (...names: string[]): string | undefined =>
    names.map((it) => inputs.get(it)).find(Boolean);

  const [, toolchain, versionInputs = []] =
    SETUP_ACTIONS.find(([it]) => it.test(name) || it.test(action)) ?? [];
  if (toolchain) return setUp(toolchain, input(...versionInputs), step, job);

  if (action === "actions/checkout") {
    if (input("repository"))
      job.leaveOut(
        source,
        "the checkout of another repository",
        "a sandbox has only this one",
        true,
      );
    else job.checkout = fromWorkspace(input("path") ?? "");
    return undefined;
  }
  if (name === "download-artifact") {
    job.download ??= source;
    return undefined;
  }
  if (/\bapt\b/.test(name) && input("packages"))
    return `apt-get install ${input("packages")?.replace(/\s+/g, " ")}`;
  if (/^(retry|wretry\.action|xvfb-action|setup-xvfb)$/.test(name)) {
    const command = input("command", "run");
    return command && name.includes("xvfb") ? `xvfb-run -a ${command}` : command;
  }
  if (action === "actions-rs/cargo")
    return `cargo ${input("command") ?? ""} ${input("args") ?? ""}`;
  if (action.endsWith("/compose-action"))
    return `docker compose -f ${input("compose-file")?.split("\n")[0] ?? "."} up`;

  const server = /(?:^|-)(postgres|redis|valkey|mysql|mariadb)(?:ql)?(?:-|$)/.exec(name)?.[1];
  if (server) startService(server, step, job);
  else if (!BYSTANDERS.test(action)) {
    const isGap = !/lint|check|audit|spell|typos|format|fmt|pre-commit|install/.test(action);
    job.leaveOut(source, `the action ${action}`, "actions do not run in a sandbox", isGap);
  }
  return undefined;
}

function setUp(
  name: ToolchainName,
  written: string | undefined,
  step: ActionStep,
  job: JobState,
): string | undefined {
  const { action, reference, inputs, source } = step;
  // dtolnay/rust-toolchain@1.80 has the version where others have their own.
  const asked =
    written ??
    (action.endsWith("/rust-toolchain") && /^(stable|beta|nightly|1\.)/.test(reference)
      ? reference
      : /^(clippy|miri)$/.test(reference)
        ? "nightly"
        : undefined);
  // Of several versions, the last is the one on the PATH.
  const version = asked?.trim().split("\n").at(-1);
  const file = job.pathOf(
    inputs.get(`${name}-version-file`) ?? (version?.startsWith(".") ? version : ""),
  );
  const fromFile = file ? versionIn(job.tree, file, name) : undefined;

  if (fromFile && (!version || version.startsWith("."))) job.found.toolchains.unshift(fromFile);
  else job.need(name, source, isKnown(version) && version !== "wrapper" ? version : undefined);

  const python = inputs.get("python-version");
  if (name === "uv" && python && isKnown(python)) job.need("python", source, python);
  if (name === "poetry" && inputs.get("virtualenvs-in-project") === "true") {
    job.variables.set("POETRY_VIRTUALENVS_IN_PROJECT", "true").set("VENV", ".venv/bin/activate");
  }
  if (name === "gradle" && inputs.get("arguments"))
    return `gradle ${inputs.get("arguments")?.replace(/\s+/g, " ")}`;
  return action.endsWith("setup-pdm") ? "pip install pdm" : undefined;
}

/** Each of these actions has its own names for the same few inputs. */
function startService(server: string, { action, inputs, source }: ActionStep, job: JobState): void {
  const input = (pattern: RegExp): string =>
    [...inputs].find(([name]) =>
      pattern.test(
        name.replace(/[ _]/g, "-").replace(/^(postgres(ql)?|redis|valkey|mysql|mariadb)-/, ""),
      ),
    )?.[1] ?? "";
  const prefix = server.toUpperCase();
  const version = input(/^version$/);
  const fallback = action.endsWith("/action-setup-postgres") ? "postgres" : "";
  const inside = { postgres: 5432, redis: 6379, valkey: 6379 }[server] ?? 3306;

  const container: Container = {
    image: version.startsWith("mariadb") ? "mariadb" : `${server}:${version}`,
    ports: [`${input(/^(host-)?port$/)}:${inside}`],
    variables: [
      [`${prefix}_USER`, input(/^user(name)?$/) || fallback],
      [`${prefix}_PASSWORD`, input(/^password$/) || fallback],
      [`${prefix}_DATABASE`, input(/^(db|database)$/)],
      [`${prefix}_ROOT_PASSWORD`, input(/^root-password$/)],
    ],
  };
  // Such an action installs the server on the runner, and tests may start one of their own.
  if (server === "redis" && action.includes("setup"))
    job.found.packages.push({ name: "redis-server", source });
  if (input(/^auto-start$/) === "false") return;

  const service = serviceOf(container, source, job.noteAt(source));
  if (service) job.found.services.push(service);
}
