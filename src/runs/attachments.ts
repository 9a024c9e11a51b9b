// How an issue's images get to the agent: fetched when the run is planned, sent with each turn.
import { visibleText } from "../briefing/visible-text.ts";
import { fetchAttachments } from "../github/attachments.ts";
import { ATTACHMENTS_FOLDER } from "../protocol/attachments.ts";
import type { Run } from "../store/run.ts";
import { clip } from "../text/text.ts";
import type { Parts } from "./parts.ts";

/** Stores the images of the run's text. Gives the section to add to its briefing, if any. */
export async function keepAttachments(
  run: Run,
  webUrl: string,
  { store, github }: Pick<Parts, "store" | "github">,
): Promise<string> {
  const markdown = [run.text, ...run.text.comments]
    .map(({ body }) => visibleText(body))
    .join("\n\n");
  const all = await fetchAttachments(github.repo(run.repo), { issue: run.issue, webUrl, markdown });
  if (all.length === 0) return "";

  const lines = store.db.transaction(() => {
    store.db.run("DELETE FROM attachments WHERE run = ?", run.id);
    return all.map((it) => {
      const url = JSON.stringify(clip(it.url, 300));
      if ("bytes" in it) {
        store.db.run("INSERT INTO attachments VALUES (?, ?, ?)", run.id, it.name, it.bytes);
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
export function attachmentsOf(run: Run, { store }: Pick<Parts, "store">): Record<string, string> {
  const sql = "SELECT name, bytes FROM attachments WHERE run = ?";
  const rows = store.db.all<{ name: string; bytes: Buffer }>(sql, run.id);
  return Object.fromEntries(rows.map(({ name, bytes }) => [name, bytes.toString("base64")]));
}
