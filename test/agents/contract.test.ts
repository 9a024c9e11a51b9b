// What every agent must do, each with its real program, behind a real gateway.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { packageFile } from "../../src/config/package-files.ts";
import { AGENTS, clisOf, DESCRIPTORS } from "../../src/protocol/agents.ts";
import { agentAt } from "../support/agent-cli.ts";
import { scripted } from "../support/door.ts";
import { memoryServer, remoteMemoryServer } from "../support/mcp-server.ts";
import { calling, openAiStandIn, refuse, saying, sendItems } from "../support/openai-stand-in.ts";

const ACP_AGENT = `node ${packageFile("test/support/acp-agent.mjs")}`;

/** Each step is `{ shell }`, `{ mcp: [server, tool] }`, `{ text }` or `{ error }`. */
const MODELS = {
  async messages(steps) {
    const model = await scripted(({ tools }) => {
      const { mcp, error, ...reply } = steps.shift();
      // Claude Code lists such a tool only once the model has searched for it.
      const listed = mcp && tools.find((it) => mcp.every((part) => it.name.includes(part)));
      const name = listed?.name ?? `mcp__${mcp?.join("__")}`;
      if (error) return { error: { status: 400, type: "invalid_request_error", message: error } };
      return mcp ? { tool: { name, input: {} } } : reply;
    });
    return { ...model, name: "m" };
  },

  async responses(steps) {
    const model = await openAiStandIn((_body, response) => {
      const { shell, mcp, text, error } = steps.shift();
      if (error) return refuse(response, error);

      const call = mcp
        ? { ...calling(mcp[1], {}), namespace: `mcp__${mcp[0]}` }
        : calling("exec_command", { cmd: shell, yield_time_ms: 30_000 });
      sendItems(response, [text ? saying(text) : { ...call, call_id: `call_${steps.length}` }]);
    });
    return { ...model, name: "gpt-5.5" };
  },
};

/** A `command` agent has no model, so its steps are its script. */
function scriptOf(steps) {
  return steps
    .map(({ shell, text, error }) =>
      shell ? `(${shell}) >/dev/null` : `echo '${text ?? error}'; exit ${error ? 1 : 0}`,
    )
    .join("\n");
}

async function start(agent, steps, settings = {}) {
  const command = { acp: ACP_AGENT, command: scriptOf(steps) }[agent];
  const { name, provider, requests } = await MODELS[DESCRIPTORS[agent].api](steps);
  const defaults = { command, model: name, budget_usd: 100, ...settings };
  const rig = await agentAt(agent, { providers: [provider], defaults });
  return { ...rig, requests, sent: (at) => JSON.stringify(requests.at(at).body) };
}

function textIn(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((it) => it.endsWith(".jsonl"));
  return files.map((it) => readFileSync(join(folder, it), "utf8")).join("");
}

const FOLLOWED = AGENTS.filter((agent) => DESCRIPTORS[agent].isFollowed);

describe.for(AGENTS)("%s", (agent) => {
  test("does the work in the checkout, and gives its closing words", async () => {
    const { turn, cwd, emitted, payloads, requests } = await start(agent, [
      { shell: "echo fixed > cart.js; echo PRINTED; exit 3" },
      { text: "Rounded it." },
    ]);

    expect(await turn()).toBe("Rounded it.");
    expect(readFileSync(join(cwd, "cart.js"), "utf8")).toBe("fixed\n");
    expect(payloads("egress.denied")).toEqual([]);
    if (!FOLLOWED.includes(agent)) return;

    expect(emitted("command")).toMatchObject([
      {
        cmd: expect.stringContaining("echo fixed"),
        exit_code: 3,
        output: expect.stringContaining("PRINTED"),
      },
    ]);
    expect(emitted("tool_call")).toHaveLength(1);
    await expect.poll(() => [requests.length, payloads("model.usage").length]).toEqual([2, 2]);
  });

  test("fails with the reason", async () => {
    const { turn } = await start(agent, Array(5).fill({ error: "unsupported thing" }));
    await expect(turn()).rejects.toThrow("unsupported thing");
  });

  test("can be cut short, and goes on from there", async () => {
    const steps = [
      { shell: "touch begun; sleep 600" },
      { text: "Steered." },
      { text: "Another role." },
    ];
    const { turn, cwd, home, sent, emitted } = await start(agent, steps, {
      timeouts: { idle: "600ms" },
    });

    const steering = new AbortController();
    const first = turn({ briefing: "FIRST-BRIEFING" }, steering.signal);
    await expect.poll(() => existsSync(join(cwd, "begun"))).toBe(true);
    if (FOLLOWED.includes(agent))
      await expect.poll(() => JSON.stringify(emitted("log"))).toContain("Still running");
    // These two are killed outright, and write a call down some time after they have begun it.
    if (["claude-code", "codex"].includes(agent))
      await expect
        .poll(() => textIn(join(home, DESCRIPTORS[agent].transcripts)))
        .toContain("touch begun");
    steering.abort();
    await expect(first).rejects.toThrow();
    if (!FOLLOWED.includes(agent)) return;

    expect(await turn({ briefing: "NOT-NEEDED", followUp: "USE-ROUND" })).toBe("Steered.");
    expect(sent(-1)).toMatch(/FIRST-BRIEFING.*touch begun.*USE-ROUND/);
    expect(sent(-1)).not.toContain("NOT-NEEDED");

    await turn({ briefing: "A-REVIEWER" });
    expect(sent(-1)).not.toContain("FIRST-BRIEFING");
  });
});

test.for(["claude-code", "builtin", "codex", "opencode"])(
  "%s uses a local and a remote MCP server",
  async (agent) => {
    // A server that npx has to fetch is slow to start, and its tools must still be there.
    const { command, args, env } = memoryServer("NEARBY");
    const mcp_servers = {
      local: { command: "sh", args: ["-c", 'sleep 3; exec "$@"', "sh", command, ...args], env },
      remote: (await remoteMemoryServer("FAR-AWAY")).settings,
    };
    const steps = [
      { mcp: ["local", "read_graph"] },
      { mcp: ["remote", "read_graph"] },
      { text: "Read." },
    ];
    const { turn, sent, payloads } = await start(agent, steps, { mcp_servers });

    expect(await turn()).toBe("Read.");
    expect(sent(-1)).toMatch(/NEARBY.*FAR-AWAY/);
    expect(payloads("mcp.call")).toMatchObject([{ server: "remote", tool: "read_graph" }]);
  },
);

test("a command agent is given its servers in a file", async () => {
  const settings = {
    command: "cat $MCP_CONFIG_FILE",
    mcp_servers: { docs: { url: "http://127.0.0.1:9/" } },
  };
  const { turn, url } = await start("command", [], settings);
  expect(JSON.parse(await turn())).toEqual({
    mcpServers: { docs: { type: "http", url: `${url}/mcp/docs` } },
  });
});

test("an ACP agent that cannot start says why", async () => {
  const { turn } = await start("acp", [], { command: "no-such-agent --acp" });
  await expect(turn()).rejects.toThrow(/code 127.*no-such-agent.*not found/s);
});

test.for([
  [[{ agent: "builtin" }], []],
  [
    [{ agent: "codex", command: "claude -p" }, { agent: "opencode" }],
    ["codex", "opencode"],
  ],
  [[{ agent: "acp", command: "opencode acp" }], ["opencode"]],
  [[{ agent: "command", command: "./agent.sh" }], ["claude", "codex"]],
])("an image for %j holds %j", ([choices, clis]) => {
  expect(clisOf(choices)).toEqual(clis);
});
