import { once } from "node:events";
import { createServer as createHttpServer } from "node:http";
import { createServer, type Server } from "node:net";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { execa } from "execa";
import { pino } from "pino";
import { WebSocketServer } from "ws";
import { createOrchestrator } from "../../src/cli/orchestrator.ts";
import { listenOnLoopback } from "../../src/protocol/listen.ts";
import { connect } from "../../src/store/sqlite.ts";
import { type Figure, medians } from "./figure.ts";
import { withRig } from "./rig.ts";

const SECONDS = 4;

/** Events stored and acknowledged each second, beside bare `ws` with batched inserts. */
export async function ingest(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const runners of [200, 1000]) {
    const [value = 0, baseline] = await medians(
      3,
      () => ours(runners),
      () => bare(runners),
    );
    const target = runners === 200 ? { least: 0.5, ofRatio: true } : undefined;
    figures.push({
      name: `Events stored, ${runners} simulated runners`,
      unit: "/s",
      value,
      baseline,
      target,
    });
  }
  return figures;
}

async function flood(kind: string, server: Server, runners: number): Promise<number> {
  const { port } = new URL(await listenOnLoopback(server));
  const program = fileURLToPath(new URL("simulated-runners.js", import.meta.url));
  const { stdout } = await execa(process.execPath, [
    program,
    kind,
    port,
    String(runners),
    String(SECONDS),
  ]);
  await once(server.close(), "close");
  return Number(stdout);
}

function ours(runners: number): Promise<number> {
  return withRig({}, async ({ project, repo }) => {
    const { gateway, stop } = await createOrchestrator(project, pino({ level: "silent" }));
    let issue = 0;

    const server = createServer({ noDelay: true }, (socket) => {
      const origin = {
        id: `r_${++issue}`,
        repo: repo.name,
        issue,
        traceId: "0".repeat(32),
        role: "ralph",
      };
      const caller = {
        ...origin,
        kind: "agent" as const,
        settings: () => project.config().defaults,
        stop() {},
      };
      const link = gateway.open(
        caller,
        async () => socket,
        () => {},
      );
      socket.on("close", () => link.close());
    });
    return flood("ours", server, runners).finally(stop);
  });
}

/** The same batches, fields and durability, with no tunnel, checks, masking, indexes or replay. */
function bare(runners: number): Promise<number> {
  return withRig({}, async ({ dir, repo, project }) => {
    const db = connect(join(dir, "bare.db"), 0);
    db.exec("PRAGMA journal_mode = WAL");
    for (const name of ["synchronous", "wal_autocheckpoint"]) {
      db.exec(`PRAGMA ${name} = ${project.store.db.pragma(name)}`);
    }
    db.exec(
      "CREATE TABLE events (seq INTEGER PRIMARY KEY, run, repo, issue, type, surface, trace_id, ts, payload)",
    );

    const insert = db.prepare(
      "INSERT INTO events VALUES (NULL, 'r_1', ?, 1, ?, 'contextual', ?, ?, ?)",
    );
    const store = (events: { type: string; ts: string; payload: object }[]): void => {
      db.exec("BEGIN");
      for (const { type, ts, payload } of events)
        insert.run(repo.name, type, "0".repeat(32), ts, JSON.stringify(payload));
      db.exec("COMMIT");
    };

    const server = createHttpServer();
    new WebSocketServer({ server }).on("connection", (socket) => {
      socket.on("error", () => socket.terminate());
      socket.on("message", (data) => {
        const { firstSeq, events } = JSON.parse(String(data));
        store(events);
        socket.send(JSON.stringify({ seq: firstSeq + events.length - 1 }));
      });
    });
    return flood("bare", server, runners).finally(() => db.close());
  });
}
