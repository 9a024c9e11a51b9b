import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { expect, onTestFinished, test } from "vitest";
import { openGateway } from "../support/door.ts";
import { folderWith } from "../support/folder.ts";
import { remoteMemoryServer } from "../support/mcp-server.ts";

async function connect({ url }) {
  const client = new Client({ name: "test", version: "1" });
  onTestFinished(() => client.close());
  await client.connect(new StreamableHTTPClientTransport(new URL(`${url}/mcp/notes`)));
  return client;
}

const gatewayWith = (notes) =>
  openGateway({ defaults: { agent: "command", command: "true", mcp_servers: { notes } } });

test("only the listed tools reach a remote server, with its key, and each call is recorded", async () => {
  const { settings, sessions, methods } = await remoteMemoryServer("ROUNDING");
  const door = await gatewayWith({ ...settings, tools: ["search_nodes"], roles: ["Ralph"] });
  const client = await connect(door);
  const search = async () =>
    JSON.stringify(await client.callTool({ name: "search_nodes", arguments: { query: "round" } }));

  expect(door.gateway.agentFor(door.caller).mcpServers).toEqual({
    notes: { type: "http", url: "/mcp/notes" },
  });
  expect((await client.listTools()).tools.map(({ name }) => name)).toEqual(["search_nodes"]);
  expect(await search()).toContain("ROUNDING");
  expect(await client.callTool({ name: "read_graph" })).toMatchObject({ isError: true });
  await expect(client.readResource({ uri: "memory://knowledge-graph" })).rejects.toThrow(
    "not served",
  );
  expect(methods.join()).not.toMatch(/read_graph|resources/);

  // The server was restarted.
  sessions.clear();
  expect(await search()).toContain("ROUNDING");
  expect(door.payloads("mcp.call")).toMatchObject([
    { server: "notes", tool: "search_nodes", arguments: '{"query":"round"}', outcome: "ok" },
    { tool: "read_graph", outcome: "refused" },
    { outcome: "ok" },
  ]);

  for (const other of [{ role: "reviewer" }, { kind: "gate" }])
    await expect(connect(await door.doorFor(other))).rejects.toThrow("no such MCP server");
});

test("a server that refuses the key is reported, and the key is not shown", async () => {
  const { settings } = await remoteMemoryServer("ROUNDING");
  const door = await gatewayWith({
    ...settings,
    headers: { authorization: "Bearer an-expired-key" },
  });

  const problem = await connect(door).catch(({ message }) => message);
  expect(problem).toContain("notes cannot be reached");
  expect(JSON.stringify([problem, door.payloads("error")])).not.toContain("an-expired-key");
  expect(door.payloads("error")).toMatchObject([{ code: "mcp" }]);
});

test("a server in the sandbox may hold its own key, and none of ours", async () => {
  const defaults = (KEY) => ({
    agent: "command",
    command: "true",
    mcp_servers: { a: { command: "a", env: { A_KEY: KEY } } },
  });
  const jobWith = async (key) => {
    const door = await openGateway({
      github: { token: "the-github-token" },
      defaults: defaults(key),
    });
    return door.gateway.agentFor(door.caller);
  };

  expect(JSON.stringify(await jobWith("a-key-of-its-own"))).toContain("a-key-of-its-own");
  await expect(jobWith("the-github-token")).rejects.toThrow("issuedock's own keys");
});

test("a repository's server inherits no key, and only credentials count as secrets", async () => {
  const headers = { authorization: "Bearer the-default-key", "x-environment": "production" };
  const local = {
    command: "a",
    args: ["--token", "a-key-in-a-flag", "stdio-mode"],
    env: { DB: `pg://a:\${PASSWORD}@db` },
  };
  const { config, masker } = await openGateway(
    {
      defaults: { mcp_servers: { tracker: { url: "http://127.0.0.1:1/", headers }, local } },
      repos: [
        {
          name: "acme/shop",
          mcp_servers: { tracker: { url: "http://127.0.0.1:2/" }, local: false },
        },
      ],
    },
    folderWith({ ".env": "PASSWORD=from-the-file" }),
  );

  expect(config().repos[0].mcp_servers).toEqual({
    tracker: { type: "http", url: "http://127.0.0.1:2/" },
  });
  expect(
    masker.text("production stdio-mode the-default-key a-key-in-a-flag pg://a:from-the-file@db"),
  ).toBe("production stdio-mode *** *** ***");
});
