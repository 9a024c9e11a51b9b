// What a provider's error means. Each provider has its own words, and uses statuses in its own way.

export type FailureKind =
  | "rate_limit"
  | "overload"
  | "timeout"
  | "bad_answer"
  | "auth"
  | "billing"
  | "not_found"
  | "context_length"
  | "content_policy"
  | "invalid_request";

// Not "quota" or "billing": some providers say both about a limit per minute.
const SPENT =
  /insufficient_quota|credit balance|spend(ing)?[ _](cap|limit)|usage limits|billing_(error|hard_limit)|key limit exceeded|insufficient balance/i;
const BAD_KEY = /API_KEY_INVALID|API key (not valid|expired)|organization has been disabled/i;
const TOO_LONG =
  /(prompt|input) is too long|context[ _](length|window|size)|maximum context|input token count/i;
const FLAGGED =
  /flagged_input|requires moderation|was flagged|guardrail|request blocked|content_(policy|filter)|cyber_policy/i;
const NO_SUCH_MODEL =
  /model identifier is invalid|on-demand throughput isn.t supported|not a valid model/i;

/** The first that fits decides. Without a pattern, the status alone does. */
const RULES: [kind: FailureKind, statuses: number[], pattern?: RegExp][] = [
  // First, because such an error quotes the input, in which any word may stand.
  ["content_policy", [400, 403], FLAGGED],
  ["bad_answer", [400], /tool_use_failed/],
  // OpenRouter holds money for the calls in flight, and this passes as they end.
  ["rate_limit", [402], /in_flight_budget/],
  ["billing", [402]],
  ["billing", [400, 403, 429], SPENT],
  ["auth", [401, 403]],
  ["auth", [400], BAD_KEY],
  // This one request is over OpenAI's limit for a minute, so waiting would not help.
  ["context_length", [429], /request too large for/i],
  ["rate_limit", [429]],
  ["timeout", [408, 504]],
  ["overload", [409, 424]],
  ["not_found", [404]],
  ["not_found", [400], NO_SUCH_MODEL],
  ["context_length", [413]],
];

/** The statuses of the errors that can arrive inside a stream that began with 200. */
const STATUS_OF_WORD: [RegExp, number][] = [
  [/rate_limit|throttling|insufficient_quota/i, 429],
  [/authentication_error/, 401],
  [/invalid_request|invalid_prompt|validation|context_length|cyber_policy/i, 400],
  [/timeout/i, 504],
];

export function classify(status: number, body: string): FailureKind {
  const [kind] =
    RULES.find(([, at, says]) => at.includes(status) && (says?.test(body) ?? true)) ?? [];
  if (kind) return kind;
  if (status >= 500) return "overload";
  if (status < 400) return "not_found";
  return TOO_LONG.test(body) ? "context_length" : "invalid_request";
}

/** The status that an error in a stream would have had at its start. OpenRouter gives it as `code`. */
export function statusInStream(json: string): number {
  const code = /"code": ?([45]\d\d)\b/.exec(json)?.[1];
  return Number(code ?? STATUS_OF_WORD.find(([pattern]) => pattern.test(json))?.[1] ?? 529);
}
