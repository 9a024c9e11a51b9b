import * as z from "zod";
import { defaultTemplate, renderBriefing } from "../../briefing/briefing.ts";
import { repoName } from "../../config/repo-name.ts";
import { settings as settingsSchema } from "../../config/settings.ts";
import { numeric } from "../../config/units.ts";
import { branchName } from "../../runs/names.ts";
import { readTextFile } from "../../text/text.ts";
import { checkOptions } from "../client.ts";
import type { Options } from "../lazy.ts";
import { printJson } from "../terminal.ts";

const briefingOptions = z.object({
  template: z.string().optional(),
  role: z.string().trim().toLowerCase(),
  issue: numeric(z.int().positive()),
  repo: repoName,
  title: z.string(),
  body: z.string(),
});

export function briefing(options: Options): void {
  const { template: file, role, issue, repo, title, body } = checkOptions(briefingOptions, options);
  const settings = settingsSchema.parse({});

  const rendered = renderBriefing(
    file ? { name: file, text: readTextFile(file) } : defaultTemplate(),
    {
      repo,
      issue,
      role,
      settings,
      branch: branchName(settings.branch, issue),
      base: "main",
      text: { title, body, author: "author", comments: [] },
    },
  );
  if (options.json) printJson({ briefing: rendered });
  else process.stdout.write(rendered);
}
