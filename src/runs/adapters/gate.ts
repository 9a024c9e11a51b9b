// The gate that checks one run's work, and the findings of its reviewer.

import { proveFindings } from "../../gate/findings/prove.ts";
import { examineChange, runGate } from "../../gate/run-gate.ts";
import { proveFromScratch } from "../../provisioning/provision.ts";
import { planOf, type Run } from "../../store/run.ts";
import type { Gate } from "../effects/ports.ts";
import { sandboxName } from "../names.ts";
import { removeSandboxes, requesterFor, type SandboxParts } from "./sandbox.ts";

export function gateFor(run: Run, signal: AbortSignal, parts: SandboxParts): Gate {
  return {
    async verify({ head, step, branchTip }) {
      const { environment, baseCommit, bench, steps, rounds } = planOf(run);

      // A round that skips the tester is still held to its benchmark.
      const skipsSteps = run.pullRequest && rounds === "author-only";
      const isTester = (skipsSteps ? steps : steps.slice(step, step + 1)).some(
        ({ kind }) => kind === "tester",
      );

      // A crash may have left those of an earlier try.
      await removeSandboxes(run, parts, sandboxName(run));
      const requester = requesterFor(run, signal, parts);

      const proposed = steps.some((it) => it.kind === "agent" && it.writesSettings);
      const proof = proposed ? await proveFromScratch(head, requester, parts) : undefined;
      if (proof && proof.state !== "ready")
        return { type: "settings_refused", problem: proof.problem };

      // On a person's pull request, the agent answers only for what it has added to it.
      const theirs = run.externalPull && branchTip;
      const subject = {
        ...{ built: proof?.built ?? environment, head, proposed },
        ...{ base: theirs || baseCommit, sharesNothing: Boolean(theirs) },
      };
      const report = await runGate(
        { ...subject, bench: isTester ? bench : undefined },
        requester,
        parts,
      );
      return { type: "verified", report };
    },

    async proveFindings({ goal, head, unproved }) {
      const { environment: built, baseCommit: base } = planOf(run);
      const { isTrusted, findings: earlier = [] } = run.externalPull ?? {};
      await removeSandboxes(run, parts, sandboxName(run));

      const requester = requesterFor(run, signal, parts);
      const subject = { built, base, head };
      const { report, onHead } =
        goal.kind === "review"
          ? await examineChange({ ...subject, sharesNothing: !isTrusted }, requester, parts)
          : {};

      const claims = unproved?.claims ?? [];
      const proof = await proveFindings({ ...subject, claims, earlier, onHead }, requester, parts);
      return { type: "findings_proved", proof, report };
    },
  };
}
