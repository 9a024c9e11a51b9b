// A run that the operator starts, through the API or the command line.

import { randomUUID } from "node:crypto";
import { ASSISTANT_ROLE, DEFAULT_ROLE, REVIEWER_ROLE } from "../../briefing/roles.ts";
import { settingsFor } from "../../config/schema.ts";
import { Conflict } from "../../errors/errors.ts";
import { getIssue } from "../../github/issues.ts";
import type { Run } from "../../store/run.ts";
import { createRun, record } from "../record.ts";
import { isReviewLabel } from "./labels.ts";
import { askOnPull, readPullToWorkOn, reviewRequest } from "./pull-run.ts";
import { freezeText, type IntakeParts, trustIn } from "./trust.ts";

const TRIGGER = { kind: "manual", by: "operator" } as const;

export interface HandStart {
  name: string;
  number: number;
  role?: string;
  /** For the agent. On a pull request it is what is asked for, or what a review is to look at most. */
  message?: string;
}

export async function startByHand(
  { name, number, role, message }: HandStart,
  parts: IntakeParts,
): Promise<Run> {
  const { config, store, github } = parts;
  const repo = github.repo(name);
  const isTrusted = trustIn(repo, settingsFor(config(), name));
  const issue = await getIssue(repo, number);
  if (!issue?.open) throw new Conflict(`${name}#${number} is not an open issue or pull request.`);

  const key = `message:${randomUUID()}`;
  const told = ({ id }: Run, body: string): Run =>
    record(parts, id, {
      type: "message",
      message: { key, by: "the operator", at: Date.now(), body },
    });

  if (!issue.isPull) {
    const text = await freezeText(repo, issue, isTrusted);
    const fields = {
      repo: name,
      issue: number,
      role: role ?? DEFAULT_ROLE,
      text,
      trigger: TRIGGER,
    };
    return store.db.transaction(() => {
      const run = createRun(parts, fields);
      return message ? told(run, message) : run;
    });
  }

  const pull = await readPullToWorkOn(number, { repo, isTrusted });
  return store.db.transaction(() => {
    if (isReviewLabel(`agent:${role}`)) {
      const request = reviewRequest(key, "the operator", message);
      return askOnPull(parts, pull, { trigger: TRIGGER, role: REVIEWER_ROLE }, [request]);
    }
    if (!message || (role ?? ASSISTANT_ROLE) !== ASSISTANT_ROLE) {
      throw new Conflict(
        `${name}#${number} is not an open issue, but a pull request. Give the role "reviewer", or a message and no role.`,
      );
    }
    return told(askOnPull(parts, pull, { trigger: TRIGGER, role: ASSISTANT_ROLE }, []), message);
  });
}
