import { writeFileSync } from "node:fs";
import { join } from "node:path";
import Anthropic from "@anthropic-ai/sdk";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { stringify } from "yaml";
import { Project } from "../../src/cli/project.ts";
import { SlotPool } from "../../src/concurrency/slot-pool.ts";
import { settingsFor } from "../../src/config/schema.ts";
import { type Script, ScriptedModel } from "../../src/demo/scripted-model.ts";
import { Gateway } from "../../src/gateway/gateway.ts";
import { Mirrors } from "../../src/git/mirrors.ts";
import { listenOnLoopback } from "../../src/protocol/listen.ts";
import { folderWith } from "./folder.ts";

/** One dollar for each 10,000 tokens of output of the model `m`, and input for nothing. */
export const PRICES = { m: { input: 0, output: 100 } };

export const HELLO = { model: "m", max_tokens: 1000, messages: [{ role: "user", content: "Hi" }] };

/** A scripted Messages server, with the entry of `providers` that leads to it. */
export async function scripted(script: Script = () => ({ text: "Hello." }), name = "first") {
  const model = await ScriptedModel.start(script);
  onTestFinished(() => model.close());
  return Object.assign(model, { provider: { name, url: model.url, api_key: model.key } });
}

/** A real gateway and store, whose doors listen on local ports in place of tunnels. */
export async function openGateway(top, dir = folderWith()) {
  const file = join(dir, "issuedock.yaml");
  const write = ({ defaults = {}, ...rest }) => {
    const all = { providers: [], prices: PRICES, ...rest };
    writeFileSync(file, stringify({ ...all, defaults: { model: "m", egress: [], ...defaults } }));
  };
  write(top);

  const project = new Project(file);
  const { config, store, vault, masker } = project;
  const slots = new SlotPool(
    () => 3,
    () => 0,
  );
  const [mirrors, log] = [new Mirrors(dir), pino({ level: "silent" })];
  const gateway = new Gateway({ config, store, vault, masker, mirrors, slots, log });
  const stopping = new AbortController();
  onTestFinished(() => stopping.abort());
  gateway.start(stopping.signal);

  async function doorFor({ id = "r_1", repo = "acme/shop", ...rest } = {}) {
    const endings = [];
    const caller = {
      ...{ id, repo, issue: 1, traceId: "trace", role: "ralph", kind: "agent" },
      settings: () => settingsFor(config(), repo),
      stop: (ending) => endings.push(ending),
      ...rest,
    };
    const server = gateway.door(caller, () => {});
    const url = await listenOnLoopback(server);
    onTestFinished(() => server.close().closeAllConnections());

    const post = (body, { path = "/v1/messages", ...init } = {}) =>
      fetch(url + path, {
        method: "POST",
        body: typeof body === "string" ? body : JSON.stringify(body),
        ...init,
      });
    const sdk = new Anthropic({ baseURL: url, apiKey: "placeholder", maxRetries: 0 });
    return { caller, url, endings, post, sdk };
  }

  return {
    ...{ dir, config, store, vault, masker, gateway, slots, doorFor },
    ...(await doorFor()),
    payloads: (type) => store.events.read({ type: [type] }).map(({ payload }) => payload),
    inbox: (kind) => store.inbox.list({ kind, limit: 100 }).reverse(),
    reconfigure(changes) {
      write({ ...top, ...changes });
      project.reload();
    },
  };
}

/** Answers with server-sent events, each written in two parts. */
export function sendEvents(response, events) {
  response.writeHead(200, { "content-type": "text/event-stream" });
  for (const event of events) {
    const name = event.type ? `event: ${event.type}\n` : "";
    const data = typeof event === "string" ? event : JSON.stringify(event);
    const bytes = Buffer.from(`${name}data: ${data}\n\n`);
    response.write(bytes.subarray(0, bytes.length >> 1));
    response.write(bytes.subarray(bytes.length >> 1));
  }
  return response;
}
