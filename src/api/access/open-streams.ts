import type { EventEmitter } from "node:events";
import type { FastifyRequest } from "fastify";

const LOOK_MS = 1000;

/**
 * Calls `end` if the caller signs out, its session expires or its token is changed, before `stream`
 * has closed. It looks and is not told, because two of the three happen with no event.
 */
export function whenSignInEnds(
  request: FastifyRequest,
  stream: EventEmitter,
  end: () => void,
): void {
  const timer = setInterval(() => request.isStillAllowed() || end(), LOOK_MS).unref();
  stream.once("close", () => clearInterval(timer));
}
