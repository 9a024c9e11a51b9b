// Answers that are slow to get, such as a registry's versions. Like the images that they are
// about, they belong to the machine and not to a data folder.
import { randomUUID } from "node:crypto";
import { mkdir, readFile, rename, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import * as z from "zod";
import { hash } from "../sandbox/hash.ts";
import { SharedWork, type Task } from "../sandbox/shared-work.ts";
import { cacheDir } from "../sandbox/tools.ts";
import { parseJson } from "../text/text.ts";

export const HOUR_MS = 3_600_000;
export const WEEK_MS = 7 * 24 * HOUR_MS;

export interface Answer {
  values: string[];
  keepMs: number;
}

const stored = z.object({ values: z.array(z.string()), until: z.number() });
const asking = new SharedWork<string[]>();

/** An answer that is out of date still serves when a new one cannot be had. */
export function remember(
  question: unknown[],
  task: Task,
  ask: (task: Task, before: string[]) => Promise<Answer>,
): Promise<string[]> {
  const file = join(cacheDir(), "answers", `${hash(JSON.stringify(question))}.json`);

  return asking.join(file, task, async (shared) => {
    const known = stored.safeParse(parseJson(await readFile(file, "utf8").catch(() => ""))).data;
    if (known && known.until > Date.now()) return known.values;

    const { values, keepMs } = await ask(shared, known?.values ?? []).catch((error) => {
      if (!known || shared.signal.aborted) throw error;
      return { values: known.values, keepMs: HOUR_MS };
    });
    const draft = `${file}.${randomUUID()}`;
    await mkdir(dirname(file), { recursive: true });
    await writeFile(draft, JSON.stringify({ values, until: Date.now() + keepMs }));
    await rename(draft, file);
    return values;
  });
}
