import { PermanentError, TransientError } from "../errors/errors.ts";

/** An outage, or a race with another push, such as one that outlived a crash. */
const PASSING =
  /Internal Server Error|cannot lock ref.*(is at|reference already exists|File exists)/;

/** Tells a refusal, which must not be tried again, from a push that may work next time. */
export function explainPush(output: string): Error {
  const remoteSaid = [...output.matchAll(/^remote: *(\S.*?) *$|\[remote rejected\] (.*)/gm)]
    .map(([, line, reason]) => line ?? reason)
    .join(" ");

  if (/\[remote rejected\]/.test(output) && !PASSING.test(output)) {
    return new PermanentError(
      `GitHub refused the push: ${remoteSaid}`,
      "Change that rule, or grant what it asks for.",
    );
  }
  if (/was archived/.test(remoteSaid)) {
    return new PermanentError("Cannot push: the repository is archived.", "Unarchive it.");
  }
  if (/error: 40[134]|Authentication failed|could not read Username|' not found/.test(output)) {
    return new PermanentError(
      `Cannot push: the token lacks "Contents: write". ${remoteSaid}`.trim(),
      "Grant it.",
    );
  }
  return new TransientError(`git push failed: ${output.trim()}`);
}
