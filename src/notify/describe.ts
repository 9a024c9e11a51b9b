import { formatUsd } from "../config/units.ts";
import type { Payload, StoredEvent } from "../protocol/events.ts";
import type { Run } from "../store/run.ts";
import type { Store } from "../store/store.ts";
import { clip } from "../text/text.ts";

interface News {
  text: string;
  urgent?: boolean;
}

/** An event in words for a person, and the run that it is about. All of it is plain text. */
export function describeEvent(
  { type, payload, run: id, repo }: StoredEvent,
  store: Store,
): News & { run?: string; heading?: string } {
  const run = store.runs.get(id);
  let news: News = { text: `${type}: ${clip(anyPayload(payload), 1500)}` };
  if (type === "run.state" && run) news = ofState(payload, run, store.spend.usd({ run: id }));
  if (type === "inbox.opened") news = ofInboxItem(payload);

  if (!run) return { ...news, heading: repo || undefined };
  const link = run.plan ? `\n${run.plan.webUrl}/issues/${run.issue}` : "";
  return { ...news, run: id, heading: `${run.repo}#${run.issue}: ${run.text.title}${link}` };
}

function ofState({ state, role, reason = "" }: Payload, run: Run, usd: number): News {
  const cost = usd > 0 ? ` (${formatUsd(usd)})` : "";

  switch (state) {
    case "queued":
      return { text: "Queued." };
    case "running":
      return { text: `Working as ${role}.` };
    case "waiting":
      return { text: "Waiting for a person." };
    case "in_review":
      if (run.externalPull) return { text: `Waiting for the next request${cost}.` };
      return { text: `Ready for review${cost}: ${run.pullRequest?.url ?? ""}`, urgent: true };
    case "failed":
      return { text: `Failed${cost}. ${reason}`, urgent: true };
    default:
      return { text: `${state === "done" ? "Done" : "Cancelled"}${cost}. ${reason}` };
  }
}

function ofInboxItem({ id, kind, title, detail, choices }: Payload): News {
  const offered = Array.isArray(choices) ? choices.join("|") : "";
  const answers = kind === "question" ? "<your answer>" : offered;
  const name = String(kind)
    .replace("_", " ")
    .replace(/^./, (first) => first.toUpperCase());

  const lines = [
    kind === "notification" ? title : `${name}: ${title}`,
    detail !== title && clip(String(detail ?? ""), 1500),
    answers && `To answer: issuedock inbox answer ${id} ${answers}`,
  ];
  return { text: lines.filter(Boolean).join("\n"), urgent: true };
}

function anyPayload(payload: Payload): string {
  if (typeof payload.message === "string") return payload.message;
  return Object.entries(payload)
    .map(([key, value]) => `${key}=${typeof value === "string" ? value : JSON.stringify(value)}`)
    .join(" ");
}
