import * as z from "zod";

const numbered = z.object({ number: z.int() });

const checked = z.object({ pull_requests: z.array(numbered.nullable()) }).optional();

const person = z.object({ login: z.string() });
const labelled = z.object({
  action: z.literal("labeled"),
  label: z.object({ name: z.string() }),
  sender: person,
  issue: z.object({ user: person }),
});

const delivery = z.object({
  repository: z.object({ full_name: z.string() }),
  issue: numbered.optional(),
  pull_request: numbered.optional(),
  check_run: checked,
  check_suite: checked,
  workflow_run: checked,
});

export interface Hint {
  repo: string;
  /** Of an issue or a pull request. */
  number: number;
  /** If a label was put on an issue. `people` are those whose access is about to matter. */
  labelling?: { label: string; people: string[] };
}

/**
 * Where a webhook says to look. Nothing in it is believed: deliveries come late, twice and out of
 * order, while the API tells how things stand now.
 */
export function hintIn(payload: unknown): Hint | undefined {
  const { data } = delivery.safeParse(payload);
  const check = data?.check_run ?? data?.check_suite ?? data?.workflow_run;
  const subject = data?.issue ?? data?.pull_request ?? check?.pull_requests[0] ?? undefined;
  if (!data || !subject) return undefined;

  const event = labelled.safeParse(payload).data;
  return {
    repo: data.repository.full_name.toLowerCase(),
    number: subject.number,
    labelling: event && {
      label: event.label.name,
      people: [event.sender.login, event.issue.user.login],
    },
  };
}
