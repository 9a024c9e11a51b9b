import { execa } from "execa";
import { ScriptedModel } from "../../src/demo/scripted-model.ts";
import { endingOf } from "../../src/store/run.ts";
import type { Figure } from "./figure.ts";
import { withRig } from "./rig.ts";

/** Prints the median time to the first bytes of a streamed answer, for a request of 50 KB. */
const CLIENT = `
const { ANTHROPIC_BASE_URL: url, ANTHROPIC_API_KEY: key, CALLS = 600, REFUSED } = process.env;
const messages = [{ role: "user", content: "word ".repeat(10_000) }];
const body = JSON.stringify({ model: REFUSED ? "" : "claude-sonnet-5-5", max_tokens: 1000, stream: true, messages });
const times = [];
for (let call = 0; call < CALLS; call++) {
  const start = performance.now();
  const answer = await fetch(url + "/v1/messages", { method: "POST", headers: { "x-api-key": key }, body });
  if (!answer.ok && !REFUSED) throw new Error(await answer.text());
  let first;
  for await (const _ of answer.body) first ??= performance.now();
  times.push(first - start);
  await new Promise((resume) => setTimeout(resume, 10));
}
console.log(times.sort((a, b) => a - b)[CALLS >> 1]);
`;

export function firstToken(): Promise<Figure[]> {
  const defaults = {
    agent: "command",
    command: "node client.mjs; REFUSED=1 node client.mjs",
    budget_usd: 50,
  };

  return withRig(
    { files: { "client.mjs": CLIENT }, defaults },
    async ({ repo, model, serve, reaches }) => {
      await serve();
      const run = await reaches(repo.openIssue("Measure").label("agent:spawn").number, "ended");

      const env = { ANTHROPIC_BASE_URL: model.url, ANTHROPIC_API_KEY: model.key };
      const { stdout } = await execa(process.execPath, ["--input-type=module"], {
        input: CLIENT,
        env,
      });
      const direct = Number(stdout);
      const [through = Number.NaN, refused = Number.NaN] =
        endingOf(run)?.detail?.split("\n").map(Number) ?? [];

      return [
        {
          name: "First token through tunnel and gateway",
          unit: "ms",
          value: through,
          baseline: direct,
        },
        {
          name: "Time added to the first token",
          unit: "ms",
          value: through - direct,
          target: { most: 5 },
        },
        {
          name: "The tunnel alone: the same call, refused by the gateway",
          unit: "ms",
          value: refused,
        },
      ];
    },
  );
}

/** From one provider's 529 to the same call's arrival at the next. */
export async function failover(): Promise<Figure[]> {
  const arrivals: number[] = [];
  const error = { status: 529, type: "overloaded_error", message: "Overloaded" };
  const models = await Promise.all(
    [{ error }, { text: "Hello." }].map((reply) =>
      ScriptedModel.start(() => {
        arrivals.push(performance.now());
        return reply;
      }),
    ),
  );
  const providers = models.map(({ url, key }, at) => ({ name: `p${at}`, url, api_key: key }));
  const defaults = { agent: "command", command: "CALLS=1 node client.mjs" };

  await withRig({ files: { "client.mjs": CLIENT }, defaults, top: { providers } }, async (rig) => {
    await rig.serve();
    await rig.reaches(rig.repo.openIssue("Measure").label("agent:spawn").number, "ended");
  });
  for (const model of models) model.close();

  const [failedAt = Number.NaN, arrivedAt = Number.NaN] = arrivals;
  return [
    {
      name: "Failover to the next provider",
      unit: "ms",
      value: arrivedAt - failedAt,
      target: { most: 500 },
    },
  ];
}
