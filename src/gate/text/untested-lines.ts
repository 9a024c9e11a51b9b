import { plural } from "../../config/units.ts";
import { code } from "../../github/markdown.ts";
import type { UntestedLines } from "../../store/gate-report.ts";
import { paragraphs } from "../../text/text.ts";
import { short } from "./phrases.ts";

const SHOWN = 20;

/** A section for the pull request. `webUrl` is the repository's page. */
export function untestedLinesText(result: UntestedLines, webUrl: string): string {
  const { commit, unnoticed } = result;
  const links = unnoticed.items.slice(0, SHOWN).map((it) => `- ${link(it, commit, webUrl)}`);
  const more =
    unnoticed.count > links.length ? [`- and ${unnoticed.count - links.length} more`] : [];
  return paragraphs(untestedLinesSummary(result), [...links, ...more].join("\n"));
}

export function untestedLinesSummary(result: UntestedLines): string {
  const { commit, hunks, tried, noticed, notSetUp, unnoticed, cutShort } = result;
  const why = cutShort === "time" ? "the time ran out" : "it was interrupted";
  if (tried === 0) {
    const when =
      cutShort === "time" ? "within `untested_lines_timeout`" : "before it was interrupted";
    return `**What no test holds** is not known: no hunk was tried ${when}.`;
  }

  const unclear = tried - noticed - notSetUp - unnoticed.count;
  const outcomes = [
    noticed > 0 && `${noticed} made a test command fail`,
    notSetUp > 0 && `${notSetUp} made setup fail`,
    unclear > 0 && `${unclear} gave no clear result`,
    unnoticed.count > 0 && `**no test noticed the loss of ${unnoticed.count}**`,
  ].filter(Boolean);
  return (
    `**What no test holds.** Undid ${tried} of ${plural(hunks, "source hunk")} in ${short(commit)}, ` +
    `one at a time${cutShort ? `, until ${why}` : ""}: ${outcomes.join("; ")}${unnoticed.count > 0 ? ":" : "."}`
  );
}

export function describeHunk({
  path,
  line,
  lines,
}: UntestedLines["unnoticed"]["items"][number]): string {
  if (lines === 0)
    return `${path}, what was deleted ${line > 0 ? `after line ${line}` : "at its top"}`;
  return `${path}:${line}${lines > 1 ? `-${line + lines - 1}` : ""}`;
}

function link(
  hunk: UntestedLines["unnoticed"]["items"][number],
  commit: string,
  webUrl: string,
): string {
  const { path, line, lines } = hunk;
  // A bracket would end the link, and `encodeURIComponent` leaves those.
  const encoded = encodeURIComponent(path)
    .replaceAll("%2F", "/")
    .replace(/[()'*!~]/g, (it) => `%${it.charCodeAt(0).toString(16)}`);
  const range = `L${Math.max(1, line)}${lines > 1 ? `-L${line + lines - 1}` : ""}`;
  return `[${code(describeHunk(hunk))}](${webUrl}/blob/${commit}/${encoded}#${range})`;
}
