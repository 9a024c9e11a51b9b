import { AllowedHosts } from "../../store/allowed-hosts.ts";
import type { Options } from "../lazy.ts";
import { Project } from "../project.ts";
import { repoNamed } from "../scope.ts";
import { oneLine, printJson, printTable } from "../terminal.ts";

export function list({ config, json }: Options): void {
  const project = new Project(config);
  const listed = project
    .config()
    .repos.flatMap(({ name, egress }) => egress.map((host) => ({ repo: name, host })));
  const hosts = [
    ...listed.map((it) => ({
      ...it,
      source: "config",
      allowed_by: null,
      allowed_at: null,
      setup_only: false,
    })),
    ...new AllowedHosts(project.store.db).list().map((it) => ({ ...it, source: "inbox" })),
  ].sort((a, b) => a.repo.localeCompare(b.repo));

  if (json) printJson({ hosts });
  else if (hosts.length === 0) console.log("No repository may reach any host.");
  else
    printTable([
      ["REPOSITORY", "HOST", "ALLOWED BY"],
      ...hosts.map(({ repo, host, allowed_by, allowed_at, setup_only }) => [
        repo,
        setup_only ? `${host} (setup only)` : host,
        allowed_by ? `${oneLine(allowed_by)}, ${allowed_at}` : "the config",
      ]),
    ]);
}

export function forget({ config }: Options, name: string, host: string): void {
  const repo = repoNamed(name);
  if (!new AllowedHosts(new Project(config).store.db).remove(repo, host.toLowerCase())) {
    throw new Error(
      `${host} was not allowed for ${repo} from the inbox. If "egress" lists it, edit the config.`,
    );
  }
  console.log(`The inbox no longer lets ${repo} reach ${host}.`);
}
