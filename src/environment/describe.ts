// An environment for people to read, with where each value came from.
import type { Command, Environment, Service, Source } from "./environment.ts";

export interface DescribedValue {
  /** Such as "toolchain", "service" or "test". */
  part: string;
  /** The repository's own text, which may have several lines. */
  value: string;
  /** Such as ".github/workflows/ci.yml:14". */
  source: string;
}

export function describeSource({ kind, path, line }: Source): string {
  if (path) return line ? `${path}:${line}` : path;
  return kind === "config" ? "the config" : kind;
}

/** One row for each value, with the commands in the order in which they run. */
export function describeEnvironment(environment: Environment): DescribedValue[] {
  const { image, toolchains, packages, services, variables, setup, verify } = environment;
  const row = (part: string, value: string, source?: Source): DescribedValue => ({
    part,
    // A terminal would obey an escape sequence in a repository's file.
    value: value.replace(/(?![\n\t])[\p{Cc}\p{Cf}]/gu, "\ufffd"),
    source: source ? describeSource(source).replace(/[\p{Cc}\p{Cf}]/gu, "\ufffd") : "settings",
  });

  return [
    ...(image ? [row("image", image.name, image.source)] : []),
    ...toolchains.map((it) => row("toolchain", `${it.name} ${it.version ?? ""}`.trim(), it.source)),
    ...packages.map((it) => row("package", it.name, it.source)),
    ...services.map((it) => row("service", describeService(it), it.source)),
    ...variables.map((it) => row("variable", `${it.name}=${it.value}`, it.source)),
    ...[...setup, ...verify].map((it) => row(it.purpose, describeCommand(it), it.source)),
    ...(environment.testReport ? [row("report", environment.testReport)] : []),
  ];
}

function describeService({ kind, version, port, user, database, aliases }: Service): string {
  return [
    `${kind}${version ? ` ${version}` : ""} on port ${port}`,
    user && `user ${user}`,
    database && `database ${database}`,
    aliases.length > 0 && `also called ${aliases.join(" and ")}`,
  ]
    .filter(Boolean)
    .join(", ");
}

function describeCommand({ run, folder, variables }: Command): string {
  const set = Object.entries(variables).map(([name, value]) => `${name}=${value}`);
  const details = [folder && `in ${folder}`, set.length > 0 && `with ${set.join(" ")}`].filter(
    Boolean,
  );
  return details.length > 0 ? `${run}  (${details.join(", ")})` : run;
}
