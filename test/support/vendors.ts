// Servers of Chat Completions, each with the ways of one vendor. `say` gives the model's deltas.
import { openAiStandIn, refuse, sendChunks } from "./openai-stand-in.ts";

const tokensIn = (value) => Math.ceil(JSON.stringify(value).length / 4);
const finishOf = (deltas) => (deltas.some((it) => it.tool_calls) ? "tool_calls" : "stop");
const ofAssistant = ({ messages }) => messages.filter(({ role }) => role === "assistant");

/** Gives the first deltas to a new conversation, the second after that, and so on. */
export function byTurn(...turns) {
  return (body) => turns[ofAssistant(body).length] ?? [{ content: "Done." }];
}

/** It thinks before each answer, and wants each thought back. */
export function deepSeek(say) {
  return openAiStandIn((body, response) => {
    const earlier = ofAssistant(body);
    if (earlier.some((it) => it.reasoning_content === undefined)) {
      return refuse(response, "The `reasoning_content` must be passed back to the API.");
    }
    const thought = ["Thought ", `${earlier.length}.`].map((it) => ({ reasoning_content: it }));
    sendChunks(response, [...thought, ...say(body)], finishOf(say(body)));
  });
}

/** Claude behind it caches only up to a mark, and takes back only a whole, signed thought. */
export async function openRouter(say) {
  const cached = new Set();
  const answer = (body, response) => {
    const details = ofAssistant(body).flatMap((it) => it.reasoning_details ?? []);
    if (details.some(({ text, signature }) => signature !== `signed:${text}`)) {
      return refuse(response, "Invalid `signature` in `thinking` block");
    }

    const prefixes = prefixesOf(body);
    const marked = prefixes.filter(({ isMarked }) => isMarked);
    if (marked.length > 4) return refuse(response, "A maximum of 4 blocks may have cache_control.");
    const end = tokensIn(marked.at(-1)?.text ?? "") - 1;
    const hit = marked.length > 0 && prefixes.findLast(({ text }) => cached.has(text));
    const cached_tokens = hit ? tokensIn(hit.text) - 1 : 0;
    for (const { text } of marked) cached.add(text);

    const detail = { type: "reasoning.text", format: "anthropic-claude-v1", index: 0 };
    const pieces = [
      { text: "Let me ", signature: "" },
      { text: "see." },
      { signature: "signed:Let me see." },
    ];
    const thought = pieces.map((it) => ({
      reasoning: it.text,
      reasoning_details: [{ ...detail, ...it }],
    }));
    sendChunks(response, [...(body.reasoning ? thought : []), ...say(body)], finishOf(say(body)), {
      prompt_tokens: tokensIn(prefixes.at(-1).text),
      completion_tokens: 20,
      prompt_tokens_details: {
        cached_tokens,
        cache_write_tokens: Math.max(0, end - cached_tokens),
      },
    });
  };
  const { requests, provider } = await openAiStandIn(answer, {
    fields: ["reasoning", "cache_control"],
  });
  return { requests, provider: { ...provider, name: "openrouter" } };
}

/** The prompt up to the end of each of its parts. */
function prefixesOf({ tools = [], messages }) {
  let text = JSON.stringify(tools);
  return messages.flatMap(({ content, ...rest }) =>
    (Array.isArray(content) ? content : [{ content }]).map(({ cache_control, ...part }) => {
      text += JSON.stringify([rest, part]);
      return { text, isMarked: cache_control !== undefined };
    }),
  );
}

/** It cuts a prompt to its window and says nothing. Behind a proxy, its own API cannot be reached. */
export function ollama(say, { window, behindProxy = false }) {
  const loaded = { models: [{ name: "qwen3-coder:latest", context_length: window }] };
  return openAiStandIn(
    (body, response) => {
      const usage = { prompt_tokens: Math.min(window, tokensIn(body)), completion_tokens: 20 };
      const deltas = say(body);
      sendChunks(response, deltas, finishOf(deltas), usage);
    },
    { get: behindProxy ? {} : { "/api/ps": loaded } },
  );
}
