import { stripVTControlCharacters } from "node:util";
import { tail } from "../text/text.ts";
import type { Repo } from "./github.ts";

const MAX_LOG = 8000;

/**
 * Empty if it cannot be had, for whatever reason: logs expire, and are served by another host that
 * a firewall may block. Nothing waits for one.
 */
export async function jobLog({ api, params }: Repo, job_id: number): Promise<string> {
  const answer = await api.actions
    .downloadJobLogsForWorkflowRun({ ...params, job_id })
    .catch(() => undefined);
  const log: unknown = answer?.data ?? "";
  return failingPart(log instanceof ArrayBuffer ? new TextDecoder().decode(log) : String(log));
}

/** What leads up to the last error. A log ends with clean-up steps, which say nothing. */
export function failingPart(log: string): string {
  const text = stripVTControlCharacters(log).replace(/^\ufeff?\d{4}-[\d-]+T[\d:.]+Z /gm, "");
  const error = text.lastIndexOf("##[error]");
  const end = error < 0 ? -1 : text.indexOf("\n", error);
  return tail(end < 0 ? text : text.slice(0, end), MAX_LOG).trim();
}
