// Unlike events, these were stored as they came, so secrets are masked on the way out.

import * as z from "zod";
import { renderPrompts } from "../../briefing/prompts.ts";
import { plural } from "../../config/units.ts";
import type { Mirror } from "../../git/mirror.ts";
import { endingOf, latestWorkOf } from "../../store/run.ts";
import { NotFound, operation, whileServing } from "../operation.ts";
import { findRun } from "./runs.ts";

/** Past these, a file is listed without its patch. */
const MAX_PATCH_LINES = 10_000;
const MAX_PATCH_LENGTH = 200_000;
const MAX_PATCHES = 50;

const oneRun = z.object({
  id: z.string().describe("A run's id, or OWNER/REPO#N for that issue's latest run"),
});

export const getRunBriefing = operation({
  name: "get_run_briefing",
  description: "Gives what a run's agents were told: each briefing, and the latest follow-up.",
  method: "GET",
  path: "/api/runs/:id/briefing",
  input: oneRun,
  output: z.object({
    briefings: z.array(z.object({ role: z.string(), text: z.string() })),
    follow_up: z.string().nullable(),
  }),
  summary: ({ briefings }) => `${plural(briefings.length, "briefing")}.`,
  run({ id }, context) {
    const run = findRun(context.store, id);
    const briefings = (run.plan?.steps ?? []).flatMap((step) =>
      step.kind === "agent" ? { role: step.role, text: step.briefing } : [],
    );
    const prompts = latestWorkOf(run)?.prompts ?? [];
    const followUp = renderPrompts(prompts, context.store.runs.feedback.all(run.id));
    return whileServing(context).masker.data({ briefings, follow_up: followUp || null });
  },
});

export const getRunEnding = operation({
  name: "get_run_ending",
  description: "Gives what to do about a run that has ended, and the output that explains its end.",
  method: "GET",
  path: "/api/runs/:id/ending",
  input: oneRun,
  output: z.object({ advice: z.string().nullable(), detail: z.string().nullable() }),
  summary: ({ advice }) => advice ?? "There is no advice.",
  run({ id }, context) {
    const { advice = null, detail = null } = endingOf(findRun(context.store, id)) ?? {};
    return whileServing(context).masker.data({ advice, detail });
  },
});

const changedFile = z.object({
  path: z.string(),
  added: z.number(),
  removed: z.number(),
  patch: z.string().nullable().describe("Its hunks, or null when there is too much to show"),
});

export const getRunDiff = operation({
  name: "get_run_diff",
  description: "Gives what a run has changed so far, against its base.",
  method: "GET",
  path: "/api/runs/:id/diff",
  input: oneRun,
  output: z.object({ commit: z.string().nullable(), files: z.array(changedFile) }),
  summary: ({ files }) => `${plural(files.length, "file")} changed.`,
  async run({ id }, context) {
    const { mirrors, masker } = whileServing(context);
    const run = findRun(context.store, id);
    const mirror = mirrors.of(run.repo);

    const commit = latestWorkOf(run)?.head;
    if (!run.plan || !commit) return { commit: null, files: [] };
    if (!(await mirror.contains(commit, commit))) {
      throw new NotFound(`The commits of ${run.id} are no longer kept. See its pull request.`);
    }
    return masker.data({ commit, files: await readDiff(mirror, run.plan.baseCommit, commit) });
  },
});

async function readDiff(
  mirror: Mirror,
  base: string,
  head: string,
): Promise<z.infer<typeof changedFile>[]> {
  const files: z.infer<typeof changedFile>[] = [];
  let linesLeft = MAX_PATCH_LINES;

  for (const [at, change] of (await mirror.changes(base, head)).entries()) {
    const lines = change.added + change.removed;
    let patch: string | null = null;
    if (at < MAX_PATCHES && lines <= linesLeft) {
      linesLeft -= lines;
      const text = await mirror.git("diff", "--no-renames", `${base}...${head}`, "--", change.path);
      const start = text.search(/^@@ /m);
      if (text.length <= MAX_PATCH_LENGTH) patch = start < 0 ? "" : text.slice(start);
    }
    files.push({ ...change, patch });
  }
  return files;
}
