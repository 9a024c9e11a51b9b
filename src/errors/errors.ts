/** Wrong usage or config. The command line prints the message and exits with 2. */
export class UsageError extends Error {}

/** The request does not fit the state that things are in. */
export class Conflict extends Error {}

/** Trying again will not help. The message names the cause, and `advice` the next step. */
export class PermanentError extends Error {
  readonly advice: string;
  /** Output that explains it. Untrusted. */
  readonly detail: string | undefined;

  constructor(message: string, advice: string, detail?: string) {
    super(message);
    this.advice = advice;
    this.detail = detail;
  }
}

/** An outage of something outside. Trying again later will help. */
export class TransientError extends Error {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The message, and the next step where the error knows one. */
export function explain(error: unknown): string {
  if (!(error instanceof PermanentError)) return messageOf(error);
  return `${error.message.trim().replace(/[^.!?]$/, "$&.")} ${error.advice}`;
}

/** The `code` of a system error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}
