import * as z from "zod";
import { Conflict, messageOf, PermanentError, UsageError } from "../errors/errors.ts";
import { NotFound } from "./operation.ts";

/** What a caller is told of an error, over REST or MCP. From 500 up, the fault is ours. */
export function failureOf(error: unknown): { status: number; message: string } {
  if (error instanceof z.ZodError) return { status: 400, message: z.prettifyError(error) };
  if (error instanceof PermanentError) {
    return { status: 422, message: `${error.message} ${error.advice}` };
  }

  const message = messageOf(error);
  if (error instanceof UsageError) return { status: 400, message };
  if (error instanceof NotFound) return { status: 404, message };
  if (error instanceof Conflict) return { status: 409, message };

  const { data: fromFastify } = z.object({ statusCode: z.int().min(400) }).safeParse(error);
  return { status: fromFastify?.statusCode ?? 500, message };
}
