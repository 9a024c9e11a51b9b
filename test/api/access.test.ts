import { once } from "node:events";
import { readFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { sign } from "@octokit/webhooks-methods";
import { expect, onTestFinished, test as unit, vi } from "vitest";
import { WebSocket } from "ws";
import { Credentials } from "../../src/api/access/credentials.ts";
import { OPERATIONS } from "../../src/api/operations/index.ts";
import { openStore } from "../../src/store/store.ts";
import { folderWith } from "../support/folder.ts";
import { githubTest as test } from "../support/world.ts";

const READ_ONLY = "the-read-only-token";
const listen = "127.0.0.1:0";

test("a sign-in link works once, and its cookie opens the API and the WebSocket", async ({
  world,
}) => {
  const { url } = await world.serve({}, { server: { listen, read_only_token: READ_ONLY } });
  const visit = (link) => fetch(link, { redirect: "manual" });
  const cookieOf = (answer) => ({ cookie: answer.headers.get("set-cookie").split(";")[0] });
  const session = (init) => fetch(`${url}/api/session`, init);

  const link = JSON.parse(world.log.find((line) => line.includes("signin_url"))).signin_url;
  const first = await visit(link);
  expect([first.status, first.headers.get("location")]).toEqual([303, "/"]);
  expect(first.headers.get("set-cookie")).toMatch(/HttpOnly; SameSite=Strict$/);
  expect((await visit(link)).status).toBe(401);

  const headers = cookieOf(first);
  expect(await (await session({ headers })).json()).toEqual({ read_only: false });
  const socket = new WebSocket(`${url}/ws/events`, { headers, origin: url });
  await once(socket, "open");
  socket.close();

  await session({ method: "DELETE", headers });
  expect((await fetch(`${url}/api/runs`, { headers })).status).toBe(401);

  const signIn = (token) => session({ method: "POST", body: JSON.stringify({ token }) });
  expect((await signIn("a guess")).status).toBe(401);
  const printed = (await world.cli(["signin", "--read-only"])).stdout;
  for (const answer of [await signIn(READ_ONLY), await visit(printed)]) {
    expect(await (await session({ headers: cookieOf(answer) })).json()).toEqual({
      read_only: true,
    });
  }

  const token = readFileSync(join(world.dir, ".issuedock/token"), "utf8").trim();
  for (const secret of [token, READ_ONLY, headers.cookie.split("=")[1]]) {
    expect(world.log.join("\n")).not.toContain(secret);
  }
});

test("every route needs a token, a known host and our own origin", async ({ world }) => {
  const server = {
    listen,
    token: world.token,
    read_only_token: READ_ONLY,
    public_url: "https://dock.example.test",
    allowed_hosts: ["Issuedock"],
  };
  const { url } = await world.serve({}, { server, github: { webhook_secret: "hook-secret" } });
  // fetch() does not let its caller set Host. Each request goes to our own server.
  const status = async (path, headers = {}, method = "GET", body = "") => {
    const [answer] = await once(request(url + path, { method, headers }).end(body), "response");
    return answer.resume().statusCode;
  };
  const authorization = `Bearer ${world.token}`;

  for (const { method, path } of OPERATIONS) {
    expect(await status(path, {}, method), path).toBe(401);
    const readOnly = await status(path, { authorization: `Bearer ${READ_ONLY}` }, method);
    expect(readOnly === 403, `${method} ${path}`).toBe(method !== "GET");
  }
  for (const path of ["/mcp", "/metrics", "/api/openapi.json", "/api/runs/r/events"]) {
    expect(await status(path, { authorization: `${authorization}x` }), path).toBe(401);
  }

  for (const [headers, expected] of [
    [{ host: "localhost:8765" }, 200],
    [{ host: "[::1]:8765" }, 200],
    [{ host: "issuedock:8765" }, 200],
    [{ host: "dock.example.test", origin: "https://dock.example.test" }, 200],
    [{ origin: "https://dock.example.test" }, 200],
    [{ origin: url }, 200],
    [{ host: "other.test", origin: "http://other.test" }, 403],
    [{ host: "localhost.other.test" }, 403],
    [{ origin: "http://127.0.0.1:1" }, 403],
    [{ origin: "null" }, 403],
  ]) {
    const got = await status("/api/runs", { authorization, ...headers });
    expect(got, JSON.stringify(headers)).toBe(expected);
  }
  expect(await status("/mcp", { authorization, origin: "http://other.test" }, "POST")).toBe(403);
  const foreign = { headers: { authorization }, origin: "http://other.test" };
  const [refusal] = await once(new WebSocket(`${url}/ws/events`, foreign), "error");
  expect(refusal.message).toContain("403");

  const signed = { host: "proxy.test", "x-hub-signature-256": await sign("hook-secret", "{}") };
  expect(await status("/health", { host: "proxy.test" })).toBe(200);
  expect(await status("/webhooks/github", signed, "POST", "{}")).toBe(202);
  expect(world.log.join("\n")).toContain("https://dock.example.test/signin?code=");
});

unit("a pass ends with its time or its token, and a code is no session", () => {
  const tokens = { full: "first", read_only: undefined };
  const credentials = new Credentials(
    openStore(folderWith(), (it) => it),
    () => tokens,
  );
  const [code, session] = [credentials.issue("code", "full"), credentials.issue("session", "full")];
  expect(credentials.ofPass("code", code)).toBe("full");
  expect(credentials.ofPass("session", code)).toBeUndefined();
  expect(credentials.ofToken("")).toBeUndefined();

  vi.useFakeTimers({ now: Date.now() + 16 * 60_000, toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers());
  expect(credentials.ofPass("code", code)).toBeUndefined();
  expect(credentials.ofPass("session", session)).toBe("full");

  tokens.full = "second";
  expect(credentials.ofPass("session", session)).toBeUndefined();
});

test("an open stream is closed when its sign-in ends or its token is changed", async ({
  world,
}) => {
  const { url } = await world.serve(
    {},
    { server: { listen, token: "the-first", read_only_token: "the-second" } },
  );
  const session = (init) => fetch(`${url}/api/session`, init);
  const signedIn = await session({ method: "POST", body: JSON.stringify({ token: "the-first" }) });
  const cookie = signedIn.headers.get("set-cookie").split(";")[0];
  const [browser, reader, owner] = await Promise.all(
    [{ cookie }, { authorization: "Bearer the-second" }, { authorization: "Bearer the-first" }].map(
      async (headers) => {
        const socket = new WebSocket(`${url}/ws/events`, { headers });
        await once(socket, "open");
        return { socket, closed: once(socket, "close").then(([code]) => code) };
      },
    ),
  );

  const accept = "application/json, text/event-stream";
  const headers = {
    authorization: "Bearer the-second",
    accept,
    "content-type": "application/json",
  };
  const clientInfo = { name: "test", version: "1" };
  const params = { protocolVersion: "2025-06-18", capabilities: {}, clientInfo };
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "initialize", params });
  const opened = await fetch(`${url}/mcp`, { method: "POST", headers, body });
  const id = { "mcp-session-id": opened.headers.get("mcp-session-id") };
  const stream = await fetch(`${url}/mcp`, { headers: { ...headers, ...id } });
  const streamEnd = stream.text().catch(() => "cut");

  await session({ method: "DELETE", headers: { cookie } });
  expect(await browser.closed).toBe(1008);
  world.configure({}, { server: { listen, token: "the-first", read_only_token: "the-third" } });
  expect([await reader.closed, await streamEnd]).toEqual([1008, "cut"]);
  expect(owner.socket.readyState).toBe(WebSocket.OPEN);
  owner.socket.close();
});
