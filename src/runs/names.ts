import type { Run } from "../store/run.ts";

export function branchName(pattern: string, issue: number): string {
  return pattern.replaceAll("{ISSUE_NUMBER}", String(issue));
}

export function sandboxName({ repo, issue, id, attempt, sandbox }: Run): string {
  const suffix = `${id.slice(2)}${attempt}${sandbox.generation > 0 ? `r${sandbox.generation}` : ""}`;
  return `issuedock-${repo.replace("/", "-")}-${issue}-${suffix}`;
}

/** The run that an agent's sandbox is named for. A claimed warm sandbox shows it in no other way. */
export function runNamedIn(sandbox: string): string | undefined {
  const id = /-\d+-([0-9a-f]{10})\d+(?:r\d+)?$/.exec(sandbox)?.[1];
  return id && `r_${id}`;
}

/** The same after a restart, so that a runner never does a job twice. */
export function jobId({ state, turns }: Run): string {
  return `${state.phase === "stopping" ? "working" : state.phase}-${turns}`;
}

/** Where the store has the time at which `doctor` last looked at a repository. */
export function doctorKey(repo: string): string {
  return `doctor:${repo}`;
}
