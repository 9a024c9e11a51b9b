// Makes an agent's commits fit to be pushed, before the gate sees them.
import type { SigningKey } from "../../config/signing-key.ts";
import { readCommit, writeCommit } from "../../git/commits.ts";
import type { Mirror } from "../../git/mirror.ts";
import { sshSignature } from "../../git/ssh-signature.ts";
import { withoutPings } from "../../github/mentions.ts";
import type { Conventions } from "../../store/plan.ts";
import { unpushed } from "./diffs.ts";

const KEYWORD = /\b(?:close[sd]?|fix(?:e[sd])?|resolve[sd]?)/;
const ISSUE = /(?:[\w.-]+\/[\w.-]+)?#\d+|GH-\d+|https?:\S+\/(?:issues|pull)\/\d+/;
const CLOSING = new RegExp(`${KEYWORD.source}(?=[\\s:]*(${ISSUE.source}))`, "gi");

/** A header, with its continuation lines. */
const SIGNATURE = /\ngpgsig(?:-sha256)? .*(?:\n .*)*/g;

export interface CommitForm extends Partial<Pick<Conventions, "author" | "signOff">> {
  issue: number;
  /** Of the repository. */
  owner: string;
  key?: SigningKey;
}

/** GitHub acts on a commit's message too. This one pings no one, and closes only `issue`. */
export function harmlessMessage(message: string, { issue, owner }: CommitForm): string {
  const refers = message.replace(CLOSING, (word, target: string) =>
    target === `#${issue}` ? word : "Refs",
  );
  return withoutPings(refers, owner);
}

/**
 * `head`, with each new commit by our author, and signed as `form` says. It is `head` itself if they
 * all were, and the same commit each time. Commits on GitHub and `others` are left alone.
 */
export async function asOwnCommits(
  mirror: Mirror,
  { head, baseCommit, others = [] }: { head: string; baseCommit: string; others?: string[] },
  form: CommitForm,
): Promise<string> {
  const range = [...unpushed(head, baseCommit), ...others];
  const list = await mirror.git("rev-list", "--topo-order", "--reverse", ...range);
  const rewritten = new Map<string, string>();

  for (const commit of list.split("\n").filter(Boolean)) {
    const raw = await readCommit(mirror, commit);
    const text = rewrite(raw, form, (parent) => rewritten.get(parent) ?? parent);
    if (text !== raw) rewritten.set(commit, await writeCommit(mirror, text));
  }
  return rewritten.get(head) ?? head;
}

function rewrite(raw: string, form: CommitForm, parentFor: (old: string) => string): string {
  const { author, signOff, key } = form;
  const identity = author && `${author.name} <${author.email}>`;
  const split = raw.includes("\n\n") ? raw.indexOf("\n\n") : raw.trimEnd().length;

  const header = raw
    .slice(0, split)
    .replace(SIGNATURE, "")
    .replace(/(?<=^parent )\w+$/gm, parentFor)
    .replace(/(?<=^(?:author|committer) ).*>/gm, (theirs) => identity ?? theirs);

  const harmless = harmlessMessage(raw.slice(split + 2), form);
  const message = identity && signOff ? signedOff(harmless, identity) : harmless;

  const unsigned = `${header}\n\n${message}`;
  if (!key) return unsigned;
  return `${header}\ngpgsig ${sshSignature(unsigned, key).replaceAll("\n", "\n ")}\n\n${message}`;
}

function signedOff(message: string, identity: string): string {
  const line = `Signed-off-by: ${identity}`;
  if (message.split("\n").includes(line)) return message;

  const text = message.trimEnd();
  const endsInTrailers = /\n\n(?:[\w-]+: .*\n)*[\w-]+: .*$/.test(text);
  return `${text}\n${endsInTrailers ? "" : "\n"}${line}\n`;
}
