import { readCommit, writeCommit } from "../../git/commits.ts";
import type { Mirror } from "../../git/mirror.ts";
import { unpushed } from "./diffs.ts";

const KEYWORD = /\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?)/;
const ISSUE = /(?:[\w.-]+\/[\w.-]+)?#\d+|GH-\d+|https?:\S+\/(?:issues|pull)\/\d+/;
const CLOSING = new RegExp(`${KEYWORD.source}(?=[\\s:]*(${ISSUE.source}))`, "gi");

/** GitHub acts on a commit's message too. This one pings no one, and closes only `issue`. */
export function harmlessMessage(message: string, issue: number): string {
  return message
    .replace(CLOSING, (word, target: string) => (target === `#${issue}` ? word : "Refs"))
    .replace(/(?<![\w`\]])@(?=\w)/g, "@\u200b");
}

/**
 * `head` with such messages. It is `head` itself if they all were, and the same commit each time,
 * because nothing else in a commit is touched. Commits that are on GitHub are left alone.
 */
export async function withHarmlessMessages(
  mirror: Mirror,
  { head, baseCommit, issue }: { head: string; baseCommit: string; issue: number },
): Promise<string> {
  const list = await mirror.git(
    "rev-list",
    "--topo-order",
    "--reverse",
    ...unpushed(head, baseCommit),
  );
  const rewritten = new Map<string, string>();

  for (const commit of list.split("\n").filter(Boolean)) {
    const raw = await readCommit(mirror, commit);
    const split = raw.includes("\n\n") ? raw.indexOf("\n\n") : raw.length;
    const header = raw
      .slice(0, split)
      .replace(/(?<=^parent )\w+$/gm, (parent) => rewritten.get(parent) ?? parent);
    const text = header + harmlessMessage(raw.slice(split), issue);
    if (text !== raw) rewritten.set(commit, await writeCommit(mirror, text));
  }
  return rewritten.get(head) ?? head;
}
