import { PermanentError } from "../../errors/errors.ts";
import type { Repo } from "../../github/github.ts";
import { type Issue, listEvents } from "../../github/issues.ts";
import type { Run } from "../../store/run.ts";
import type { Trust } from "./trust.ts";

const OVERRIDE = /^\s*(model|budget): ?(\S.*?)\s*$/i;

/** What the `model:` and `budget:` labels ask for: the newest model, and the lowest budget. */
export async function readOverrides(
  repo: Repo,
  issue: Issue | undefined,
  isTrusted: Trust,
): Promise<Run["overrides"]> {
  const labels = issue?.labels.filter((label) => OVERRIDE.test(label)) ?? [];
  if (!issue || labels.length === 0) return {};

  const events = (await listEvents(repo, issue.number)).filter(({ kind }) => kind === "labeled");
  const applied = labels
    .flatMap((name) => events.findLast(({ label }) => label === name) ?? [])
    .sort((a, b) => a.id - b.id);

  const overrides: Run["overrides"] = {};
  for (const { label = "", actor } of applied) {
    if (!(await isTrusted(actor))) continue;
    const [, key = "", value = ""] = OVERRIDE.exec(label) ?? [];
    if (key.toLowerCase() === "model") overrides.model = value.toLowerCase();
    else overrides.budgetUsd = Math.min(readUsd(label, value), overrides.budgetUsd ?? Infinity);
  }
  return overrides;
}

/** A budget that cannot be read must not leave the run with the full one. */
function readUsd(label: string, value: string): number {
  const [, amount] = /^\$?(\d*\.?\d+) ?(?:usd)?$/i.exec(value) ?? [];
  if (amount) return Number(amount);
  throw new PermanentError(
    `The label "${label}" is not an amount of dollars.`,
    "Write it as in `budget:2.50`.",
  );
}
