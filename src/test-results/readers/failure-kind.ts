import type { Failure } from "../combine.ts";

const TIMEOUT =
  /TestTimedOut|TimeoutException.* timed out after|^Failed: Timeout|\btest timed out/i;
const ASSERTION = /assert|ComparisonFailure|MultipleFailures|Expectation|\bexpect\(/i;

/** Goes by an error's type and words, for a runner that does not say. */
export function failureKind(summary: string): Failure["kind"] {
  if (TIMEOUT.test(summary)) return "timeout";
  return ASSERTION.test(summary) ? "assertion" : "error";
}
