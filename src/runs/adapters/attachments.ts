// How an issue's images get to the agent: fetched when the run is planned, sent with each turn.

import { visibleText } from "../../briefing/visible-text.ts";
import { fetchAttachments } from "../../github/attachments.ts";
import type { GitHub } from "../../github/github.ts";
import { ATTACHMENTS_FOLDER } from "../../protocol/attachments.ts";
import type { Run } from "../../store/run.ts";
import type { Store } from "../../store/store.ts";
import { clip } from "../../text/text.ts";

/** Stores the images of the run's text. Gives the section to add to its briefing, if any. */
export async function keepAttachments(
  run: Run,
  webUrl: string,
  { store, github }: { store: Store; github: GitHub },
): Promise<string> {
  const markdown = [run.text, ...run.text.comments]
    .map(({ body }) => visibleText(body))
    .join("\n\n");
  const all = await fetchAttachments(github.repo(run.repo), { issue: run.issue, webUrl, markdown });
  if (all.length === 0) return "";

  const lines = store.db.transaction(() => {
    store.attachments.clear(run.id);
    return all.map((it) => {
      const url = JSON.stringify(clip(it.url, 300));
      if ("bytes" in it) {
        store.attachments.add(run.id, it);
        return `- ${url} is at ${ATTACHMENTS_FOLDER}/${it.name}`;
      }
      const message = `Skipped the image ${url}: ${it.skipped}.`;
      store.events.append(run, { type: "log", payload: { level: "warn", message } });
      return `- ${message}`;
    });
  });
  return `\n\n## Images in the issue\n\n${lines.join("\n")}\n`;
}

/** File names, and their contents in base64. */
export function attachmentsOf(run: string, store: Store): Record<string, string> {
  const rows = store.attachments.list(run);
  return Object.fromEntries(
    rows.map(({ name, bytes }) => [name, Buffer.from(bytes).toString("base64")]),
  );
}
