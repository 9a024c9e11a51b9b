import { createHash } from "node:crypto";
import { runGit } from "../../git/git.ts";
import type { Mirror } from "../../git/mirror.ts";
import { clip } from "../../text/text.ts";
import { shapedSecretsIn } from "../../vault/mask.ts";
import { MAX_DETAIL, pagesOf } from "../machine/approvals.ts";
import type { Approval, Objection } from "../machine/outcome.ts";
import { differing, matcher, type Push } from "./diffs.ts";

/** No one reads more than this with care, and each page is a comment and a wait. */
const MAX_PAGES = 5;

/** What people must approve of a push's changes to protected paths, or why they could not. */
export async function protectedApprovals(
  mirror: Mirror,
  push: Push,
  patterns: string[],
): Promise<{ objection?: Objection; approvals: Approval[] }> {
  const { paths, diff } = await protectedChange(mirror, push, patterns);
  if (paths.length === 0) return { approvals: [] };

  const approvals = pagesOf({
    for: "protected_paths",
    id: createHash("sha256").update(diff).digest("hex").slice(0, 20),
    title: clip(`May this change to protected paths be pushed? ${paths.join(", ")}`, 300),
    detail: withInvisibleShown(diff),
    paths,
  });

  const why = whyUnreadable(diff, approvals.length);
  if (!why) return { approvals };

  const objection: Objection = {
    code: "unreadable",
    problem: `The change to ${clip(paths.join(", "), 1000)} needs a person's approval, and ${why}.`,
    advice:
      "Only what a person can read is approved. Leave that part out, and say what is left to do.",
  };
  return { objection, approvals: [] };
}

/** What the push would change in protected paths, less what the branch has already. */
async function protectedChange(
  mirror: Mirror,
  { head, baseCommit, tip }: Push,
  patterns: string[],
): Promise<{ paths: string[]; diff: string }> {
  const fresh = tip ? new Set(await differing(mirror, tip, head)) : undefined;

  const protectedIn = async (commit: string): Promise<string[]> =>
    (await mirror.changes(baseCommit, commit))
      .map(({ path }) => path)
      .filter(matcher(patterns, true))
      .filter((path) => !fresh || fresh.has(path));
  const diffOf = async (range: string, paths: string[]): Promise<string> => {
    if (paths.length === 0) return "";

    // The mirror's own reader trims white space, which may be the very change.
    const args = ["diff", "--text", "--no-renames", "--full-index", range, "--", ...paths];
    const { ok, stdout, stderr } = await runGit(mirror.dir, args);
    if (!ok) throw new Error(`git diff failed: ${stderr}`);
    return String(stdout).replace(/\n$/, "");
  };

  const changed = await protectedIn(head);
  // Putting a file back as the base has it undoes what someone pushed to the branch.
  const undone = tip ? (await protectedIn(tip)).filter((it) => !changed.includes(it)) : [];

  const diffs = [
    await diffOf(`${baseCommit}...${head}`, changed),
    await diffOf(`${tip}..${head}`, undone),
  ];
  return { paths: [...changed, ...undone], diff: diffs.filter(Boolean).join("\n") };
}

function whyUnreadable(diff: string, pages: number): string | undefined {
  if (/^\+.*[\0\ufffd]/m.test(diff)) return "it is not text";
  if (pages > MAX_PAGES) return `it is longer than ${MAX_PAGES * MAX_DETAIL} characters`;

  // Wherever the diff is shown, a private key is hidden up to its end, with all that lies between.
  const hidden = shapedSecretsIn(diff).some(
    (it) => it.startsWith("-----") && !/^[^\n]*(\n[- ].*)+$/.test(it),
  );
  return hidden ? "it holds what looks like a private key, which cannot be shown" : undefined;
}

/** A comment drops or hides these, and a reader must know that they are there. */
function withInvisibleShown(text: string): string {
  const invisible = /[^\P{Cc}\n\t]|[\p{Cf}\p{Zl}\p{Zp}]/gu;
  return text.replace(invisible, (it) => `\\u{${it.codePointAt(0)?.toString(16)}}`);
}
