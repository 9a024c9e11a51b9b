import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocket } from "ws";
import * as z from "zod";
import type { Operation } from "../api/operation.ts";
import { codeOf, messageOf, UsageError } from "../errors/errors.ts";
import { type StoredEvent, storedEvent } from "../protocol/events.ts";
import { readAddress } from "./address.ts";
import type { Options } from "./lazy.ts";
import { Project } from "./project.ts";
import { printable, printJson } from "./terminal.ts";

/** Checks a command's options against an operation's input, and names the one that is wrong. */
export function checkOptions<Schema extends z.ZodType>(
  schema: Schema,
  options: unknown,
): z.output<Schema> {
  const result = schema.safeParse(options);
  if (result.success) return result.data;
  throw new UsageError(
    result.error.issues
      .map(({ path, message }) => {
        const field = z.core.toDotPath(path.filter((step) => typeof step !== "number"));
        return field ? `${field}: ${message}` : message;
      })
      .join("\n"),
  );
}

/** Has the serving orchestrator do an operation or, with none, does it on the data folder. */
export async function call<Output>(
  project: Project,
  operation: Operation<z.ZodObject, Output>,
  options: object,
): Promise<Output> {
  // Options such as --config are the command's, and a strict input would refuse them.
  const fields = Object.fromEntries(
    Object.entries(options).filter(
      ([key, value]) => key in operation.input.shape && value !== undefined,
    ),
  );
  const input = checkOptions(operation.input, fields);
  const address = readAddress(project.file.dataDir);
  if (!address) return operation.run(input, project);

  const path = operation.path.replace(/:(\w+)/g, (_, key: string) =>
    encodeURIComponent(String(fields[key])),
  );
  const isRead = operation.method === "GET";

  const answer = await fetch(
    `${address.url}${path}${isRead ? `?${new URLSearchParams(fields)}` : ""}`,
    {
      method: operation.method,
      headers: { authorization: `Bearer ${address.token}`, "content-type": "application/json" },
      body: isRead ? undefined : JSON.stringify(fields),
    },
  ).catch((error: Error) => {
    throw new Error(
      `An orchestrator has this data folder, but does not answer at ${address.url} (${codeOf(error.cause) ?? error.message}). ` +
        "If it runs in a container, run this command in that container, as with `docker compose exec issuedock issuedock health`.",
    );
  });
  const body = await answer.json();
  if (!answer.ok) throw answer.status === 400 ? new UsageError(body.error) : new Error(body.error);
  return operation.output.parse(body);
}

/** A whole command: does the operation, and prints its summary or, with --json, its result. */
export async function callAndPrint<Output>(
  operation: Operation<z.ZodObject, Output>,
  options: Options,
  fields: object = {},
): Promise<void> {
  const output = await call(new Project(options.config), operation, { ...options, ...fields });
  if (options.json) printJson(output);
  else console.log(printable(operation.summary(output)));
}

/** Follows the serving orchestrator's events until `signal` aborts, with no gap across restarts. */
export async function followEvents(
  project: Project,
  filter: Record<string, string | undefined>,
  onEvent: (event: StoredEvent) => void,
  signal: AbortSignal,
): Promise<void> {
  let since = filter.since ?? String(project.store.events.lastSeq());
  let warned = false;

  while (!signal.aborted) {
    try {
      const address = readAddress(project.file.dataDir);
      if (!address) throw new Error("it is not running");

      const query = Object.entries({ ...filter, since }).filter(([, value]) => value !== undefined);
      const url = `${address.url.replace("http", "ws")}/ws/events?${new URLSearchParams(query)}`;
      const socket = new WebSocket(url, { headers: { authorization: `Bearer ${address.token}` } });

      socket.on("message", (data) => {
        const event = storedEvent.parse(JSON.parse(String(data)));
        since = String(event.seq);
        warned = false;
        if (!signal.aborted) onEvent(event);
      });
      await once(socket, "close", { signal }).finally(() =>
        socket.on("error", () => {}).terminate(),
      );
    } catch (error) {
      if (signal.aborted) return;
      if (!warned) console.error(`Waiting for the orchestrator (${messageOf(error)})…`);
      warned = true;
    }
    await sleep(500);
  }
}
