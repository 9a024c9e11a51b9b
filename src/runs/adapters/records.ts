import * as z from "zod";
import { type Run, stepOf } from "../../store/run.ts";
import { dailyAllowance } from "../allowance.ts";
import { budgetOf } from "../caller.ts";
import type { Records } from "../effects/ports.ts";
import { notificationKey } from "../machine/turn.ts";
import type { Ledger } from "../record.ts";

const MAX_QUESTIONS_PER_TURN = 5;
const MAX_NOTIFICATIONS_PER_TURN = 5;
const MAX_DENIED_HOSTS = 20;

const question = z.object({
  question: z.string().trim().min(1).catch("(The agent sent an empty question.)"),
  choices: z.array(z.string()).catch([]),
});

export function recordsFor(record: Run, ledger: Ledger): Records {
  const { runs, inbox, events, spend } = ledger.store;
  const run = record.id;

  return {
    feedback: () => runs.feedback.unanswered(run),
    item: (key) => inbox.byKey(key),

    questions: (afterEvent) =>
      events
        .read({ run, type: ["question"] }, afterEvent, MAX_QUESTIONS_PER_TURN)
        .map(({ payload }) => question.parse(payload)),

    notification(afterEvent) {
      const sent = events
        .read({ run, type: ["notification"] }, afterEvent, MAX_NOTIFICATIONS_PER_TURN)
        .find(({ seq }) => !inbox.byKey(notificationKey(run, seq)));
      return sent && { seq: sent.seq, message: String(sent.payload.message ?? "") };
    },

    budgetUsed() {
      const step = stepOf(record);
      const ofRole =
        step?.kind === "agent" && step.budgetUsd
          ? spend.usd({ run, role: step.role }) / step.budgetUsd
          : 0;
      const spentUsd = spend.usd({ run });
      if (spentUsd === 0) return 0;

      const capUsd = Math.min(
        budgetOf(record, ledger.config()),
        spentUsd + dailyAllowance(record, ledger).shareUsd,
      );
      return Math.max(ofRole, spentUsd / capUsd);
    },

    deniedHosts: () =>
      events
        .latest(run, "egress.denied", MAX_DENIED_HOSTS)
        .map(({ payload }) => String(payload.host)),
  };
}
