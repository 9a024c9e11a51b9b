import { PermanentError, TransientError } from "../errors/errors.ts";

/** An outage, or a race with another push, such as one that outlived a crash. */
const PASSING =
  /Internal Server Error|commit_refs|rejected\] \((failure|failed)\)|due to timeout|cannot lock ref.*(is at|reference already exists|File exists)/;

/** The login may not change workflows, and the push seems to. */
export class WorkflowRefusal extends PermanentError {}

export function isBadLogin(output: string): boolean {
  return /error: 401|Authentication failed|could not read Username/.test(output);
}

/** Why GitHub's git refused the login, if it did. `needs` is the permission that it takes. */
export function explainDenial(
  output: string,
  doing: string,
  needs: string,
): PermanentError | undefined {
  const denial = (cause: string, advice: string) =>
    new PermanentError(`Cannot ${doing}: ${cause}.`, advice);

  if (/was archived/.test(output)) return denial("the repository is archived", "Unarchive it.");
  if (/SAML|\bSSO\b/.test(output))
    return denial(
      "the token is not authorised for the organisation's single sign-on",
      "Authorise it in its settings.",
    );
  if (/IP allow list/i.test(output))
    return denial("this machine is not on the organisation's IP allow list", "Add it there.");
  if (isBadLogin(output))
    return denial("GitHub refuses the login", "Renew the token, and restart.");
  if (/error: 404|' not found/.test(output))
    return denial("GitHub hides the repository from this login", "Give the login access to it.");
  return /error: 403/.test(output) ? denial(`the token lacks "${needs}"`, "Grant it.") : undefined;
}

/** Tells a refusal, which must not be tried again, from a push that may work next time. */
export function explainPush(output: string): Error {
  const remoteSaid = [...output.matchAll(/^remote: *(\S.*?) *$|\[remote rejected\] (.*)/gm)]
    .map(([, line, reason]) => line ?? reason)
    .join(" ");

  if (/\[remote rejected\]/.test(output) && !PASSING.test(output)) {
    const message = `GitHub refused the push: ${remoteSaid}`;
    return /create or update workflow/.test(output)
      ? new WorkflowRefusal(
          message,
          'Give the login "Workflows: write", or make that change by hand.',
        )
      : new PermanentError(message, "Change that rule, or grant what it asks for.");
  }
  return (
    explainDenial(output, "push", "Contents: write") ??
    new TransientError(`git push failed: ${output.trim()}`)
  );
}
