// What the orchestrator's own events add to a story. No agent can forge one of these types.
import type { Payload } from "../protocol/events.ts";
import type { Content } from "./entry.ts";
import { fieldsOf, listOf, textOf } from "./fields.ts";

type Note = Extract<Content, { kind: "note" }>;

const SHOWN_TESTS = 5;

const FEEDBACK_KINDS: Record<string, string> = {
  review: "a review",
  inline: "comments on the code",
  message: "a message",
  check: "a failed check",
  conflict: "a merge conflict",
  review_request: "a request for a review",
  fix_request: "a request to fix the findings",
  push: "new commits to review",
};

const INBOX_KINDS: Record<string, string> = {
  question: "Question",
  approval: "Approval needed",
  notification: "Notification",
};

function note(tone: Note["tone"], text: string, detail?: string): Note {
  return { kind: "note", tone, text, detail };
}

const NEWS: Record<string, (payload: Payload) => Content | undefined> = {
  "run.steered": ({ by, message }) => ({
    kind: "message",
    by: textOf(by),
    did: "wrote",
    text: textOf(message),
  }),
  "run.blocked": ({ blocked_by }) =>
    listOf(blocked_by).length > 0
      ? note("warning", `Blocked by ${listOf(blocked_by).join(", ")}.`)
      : undefined,
  "run.changes": ({ commit, count }) =>
    note(
      "plain",
      `Handed in ${textOf(commit).slice(0, 7)}, which changes ${count} file${count === 1 ? "" : "s"}.`,
    ),
  "run.refused": ({ problem }) => note("warning", "The work was not accepted.", textOf(problem)),
  "run.output": outputOf,
  "run.sub_issue": ({ number, title }) => note("plain", `Opened sub-issue #${number}: ${title}`),
  "gate.result": gateOf,
  "review.result": reviewOf,
  "feedback.started"({ round, kinds }) {
    const names = [...new Set(listOf(kinds).map(textOf))].map((it) => FEEDBACK_KINDS[it] ?? it);
    return note("plain", `Round ${round} of feedback: ${new Intl.ListFormat("en").format(names)}.`);
  },
  "feedback.failed": ({ round, reason }) => note("bad", `Round ${round} failed. ${reason}`),
  "inbox.opened": ({ kind, title, detail }) =>
    note(
      kind === "notification" ? "plain" : "warning",
      [INBOX_KINDS[textOf(kind)], textOf(title)].filter(Boolean).join(": "),
      detail === title ? undefined : textOf(detail),
    ),
  "inbox.closed": ({ status, decided_by, answer, note }) =>
    status === "answered"
      ? {
          kind: "message",
          by: textOf(decided_by),
          did: "answered",
          text: `${textOf(answer)}\n\n${textOf(note)}`.trim(),
        }
      : undefined,
  "model.downgraded": ({ from, to }) => note("warning", `Changed from ${from} to ${to}.`),
  "sandbox.replaced": () => note("warning", "The sandbox was gone, and a new one takes its place."),
};

export function newsOf(type: string, payload: Payload): Content | undefined {
  return Object.hasOwn(NEWS, type) ? NEWS[type]?.(payload) : undefined;
}

function gateOf(payload: Payload): Content {
  const { passed, total } = fieldsOf(payload.tests);
  const named = (title: string, value: unknown): string => {
    const names = listOf(value).map(textOf);
    const more = names.length > SHOWN_TESTS ? ", and more" : "";
    return names.length > 0 ? `${title}: ${names.slice(0, SHOWN_TESTS).join(", ")}${more}` : "";
  };

  const facts = [
    total === undefined ? "" : `Tests that passed: ${passed} of ${total}`,
    named("Failing", payload.failing),
    named("Vanished", payload.vanished),
    named("Already red on the base", payload.already_red),
    named("Flaky", payload.flaky),
  ].filter(Boolean);
  const commit = textOf(payload.commit);
  return { kind: "gate", commit, passed: payload.passed === true, facts, isLatest: true };
}

function reviewOf({ commit, confirmed, unconfirmed, disproved, fixed }: Payload): Note {
  const count = listOf(confirmed).length;
  const lines = Object.entries({ Confirmed: confirmed, "Not confirmed": unconfirmed, Fixed: fixed })
    .flatMap(([verdict, titles]) => listOf(titles).map((it) => `${verdict}: ${textOf(it)}`))
    .concat(disproved ? [`Dropped, because their tests pass: ${textOf(disproved)}`] : []);

  const text = `The review of ${textOf(commit).slice(0, 7)} has ${count || "no"} confirmed finding${count > 1 ? "s" : ""}.`;
  return note(count > 0 ? "warning" : "good", text, lines.join("\n") || undefined);
}

/** A planner's plan and a reviewer's verdict are their words, though they come as JSON. */
function outputOf({ role, plan, review }: Payload): Content | undefined {
  const { summary, steps, risks } = fieldsOf(plan);
  const { verdict, comments } = fieldsOf(review);
  const bullets = (items: unknown): string[] => listOf(items).map((it) => `- ${textOf(it)}`);

  const lines = [
    ...(plan ? [`**Plan.** ${textOf(summary)}`, ""] : []),
    ...listOf(steps).map((step, at) => `${at + 1}. ${textOf(fieldsOf(step).description)}`),
    ...(listOf(risks).length > 0 ? ["", "**Risks**", "", ...bullets(risks)] : []),
    ...(review ? [verdict === "approve" ? "**Approved.**" : "**Sent back.**", ""] : []),
    ...bullets(comments),
  ];
  const text = lines.join("\n").trim();
  return text ? { kind: "said", role: textOf(role), text } : undefined;
}
