// A builder has no network. For the steps that download, it gets a proxy on its loopback.
import { createServer, type Server } from "node:http";
import { rootCertificates } from "node:tls";
import { messageOf } from "../errors/errors.ts";
import { machineProxy, machineSettings } from "../gateway/egress/machine-settings.ts";
import { machineNpmSettings } from "../gateway/egress/npm-settings.ts";
import { EgressProxy } from "../gateway/egress/proxy.ts";
import { kindOf, ruleFor, targetOf } from "../gateway/egress/rules.ts";
import { environmentProxy } from "../gateway/egress/upstream.ts";
import { answerText, Refusal } from "../gateway/http.ts";
import { serveTunnel } from "../gateway/tunnel.ts";
import { GATEWAY, TUNNEL_WINDOW_BYTES } from "../protocol/control.ts";
import { type Ecosystem, toolSettings } from "../protocol/tool-settings.ts";
import type { Shell } from "../sandbox/builder.ts";
import type { ExecOptions } from "../sandbox/exec.ts";
import { runScript } from "./script.ts";

/** Speaks as a runner's relay does. Its first stream says which port it listens on. */
const RELAY = `
import { connect } from "node:http2";
import { createServer } from "node:net";
import { Duplex } from "node:stream";
const tunnel = Duplex.from({ readable: process.stdin, writable: process.stdout });
const settings = { initialWindowSize: ${TUNNEL_WINDOW_BYTES} };
const session = connect("http://orchestrator", { createConnection: () => tunnel, settings });
session.once("remoteSettings", () => session.setLocalWindowSize(${TUNNEL_WINDOW_BYTES * 4}));
process.stdin.on("end", () => process.exit());
const open = (authority) => session.request({ ":method": "CONNECT", ":authority": authority });
const server = createServer((socket) => {
  const stream = open("${GATEWAY}");
  stream.on("error", () => socket.destroy()).on("end", () => stream.close());
  socket.on("error", () => socket.destroy()).on("close", () => stream.close());
  socket.pipe(stream).pipe(socket);
}).listen(0, "127.0.0.1", () => open("127.0.0.1:" + server.address().port));
`;

interface OnlineOptions extends ExecOptions {
  /** The ones whose settings on this machine apply. */
  ecosystems: Ecosystem[];
  /** Told of each host that the script asks for, as an entry of `egress`. */
  onHost?(host: string): void;
}

/**
 * Runs a script that may reach whatever host it asks for. It must therefore be our own, in an
 * image that holds nothing that a repository named. The door is shut when this returns.
 */
export async function runOnline(
  shell: Shell,
  script: string,
  { ecosystems, onHost, ...options }: OnlineOptions,
): Promise<string> {
  const { mirrors, certificates: own } = await machineSettings(ecosystems);
  const shut = new AbortController();
  const asUser = { user: options.user };
  const home = (await runScript(shell, "cd $(mktemp -d); chmod 755 .; pwd", asUser)).trim();
  try {
    const gateway = await openDoor(
      shell,
      proxyServer(machineProxy(ecosystems), onHost),
      shut.signal,
    );
    const certificates = own && [...rootCertificates, own].join("\n");
    const settings = toolSettings({ gateway, mirrors, certificates, folder: home });
    for (const [name, content] of Object.entries(settings.files)) {
      const file = { variables: { FILE: `${home}/${name}` }, input: Buffer.from(content) };
      await runScript(shell, 'mkdir -p "$(dirname "$FILE")"; cat >"$FILE"', { ...asUser, ...file });
    }

    const variables = { ...settings.variables, ...settings.proxyVariables, ...options.variables };
    return await runScript(shell, `cd; ${script}`, {
      ...options,
      variables: { ...variables, HOME: home },
    });
  } finally {
    shut.abort();
    // Go makes its downloads read-only.
    const clean = 'chmod -R u+w "$FOLDER"; rm -rf "$FOLDER"';
    await shell.run(clean, { ...asUser, variables: { FOLDER: home } });
  }
}

/** Gives the proxy's address inside. */
async function openDoor(shell: Shell, server: Server, signal: AbortSignal): Promise<string> {
  const relay = await shell.startNode(RELAY);
  return new Promise((resolve, reject) => {
    const tunnel = serveTunnel(
      relay,
      (authority, stream) => {
        if (authority === GATEWAY) server.emit("connection", stream);
        else resolve(`http://${authority}`);
      },
      signal,
    );
    void tunnel.then(() => reject(new Error("The builder's proxy did not start.")));
  });
}

function proxyServer(ownProxy: URL | undefined, onHost: OnlineOptions["onHost"]): Server {
  const proxy = new EgressProxy(async (url) => {
    const target = targetOf(url);
    if (kindOf(target.host) === "link-local") throw new Refusal(403, "That address is link-local.");

    onHost?.(ruleFor(target));
    return {
      proxy: environmentProxy(url) ?? ownProxy ?? (await machineNpmSettings()).proxyFor(url),
    };
  });

  const server = createServer((request, response) => {
    proxy.forward(request, response).catch((error) => {
      if (response.headersSent) response.destroy();
      else answerText(response, 502, messageOf(error));
    });
  });
  server.keepAliveTimeout = 0;
  return server.on("connect", (request, stream, head) => void proxy.connect(request, stream, head));
}
