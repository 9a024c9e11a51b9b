import { once } from "node:events";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocket } from "ws";
import { messageOf } from "../errors/errors.ts";
import { CONTROL, type ToRunner, toRunner } from "../protocol/control.ts";
import { parseJson } from "../text/text.ts";
import type { Send } from "./outbox.ts";
import type { Relay } from "./relay.ts";

/** Keeps a WebSocket to the orchestrator open through the tunnel, for the life of the runner. */
export async function holdControlChannel(
  relay: Relay,
  receive: (message: ToRunner, send: Send) => void,
): Promise<never> {
  for (;;) {
    const stream = await relay.open(CONTROL);
    const socket = new WebSocket(`ws://${CONTROL}/`, { createConnection: () => stream as Socket });
    const send: Send = (message) => socket.send(JSON.stringify(message));

    socket.on("message", (data) => {
      const message = toRunner.safeParse(parseJson(String(data)));
      if (message.success) receive(message.data, send);
      else console.error(`Ignored a message from the orchestrator: ${message.error.message}`);
    });
    socket.on("error", (error) => console.error(`The tunnel broke: ${messageOf(error)}`));

    await once(socket, "close").catch(() => socket.terminate());
    await sleep(50);
  }
}
