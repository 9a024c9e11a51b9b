import type { Provider } from "../../../config/providers.ts";
import { estimateInput } from "../input-size.ts";
import type { ModelRequest } from "../request.ts";
import { dialectOf } from "./chat-dialect.ts";
import { ChatReply } from "./chat-reply.ts";
import { chatRequest } from "./chat-request.ts";
import { countIn, toCount } from "./counting.ts";
import { readMessagesRequest } from "./messages-request.ts";
import { isReasoningModel } from "./openai-models.ts";
import { type Answer, passedOn, post } from "./post.ts";
import { ResponsesReply } from "./responses-reply.ts";
import { responsesRequest } from "./responses-request.ts";
import { asMessages } from "./translated-answer.ts";

const PASSED_ON =
  /^(openai-beta$|x-(codex|openai|stainless|client)-|(session|thread)[-_]id$|originator$|user-agent$|accept$)/;

/** OpenAI's newer models take tools only in the Responses API. Most other servers lack that API. */
export function translatesTo({ api, url }: Provider, model: string): "responses" | "chat" {
  const { hostname, pathname } = new URL(url);
  const isAzure = hostname.endsWith(".azure.com") && pathname.startsWith("/openai/v1");
  const hasIt = hostname.endsWith(".openai.com") || (isAzure && isReasoningModel(model));
  return api ?? (hasIt ? "responses" : "chat");
}

/** Responses are passed through. Messages are translated to one of OpenAI's two APIs, and back. */
export async function send(
  provider: Provider,
  request: ModelRequest,
  signal: AbortSignal,
): Promise<Answer> {
  if (request.api === "responses") {
    const headers = { ...passedOn(request.headers, PASSED_ON), ...keyOf(provider) };
    return post(
      provider,
      { url: urlOf(provider, "/responses"), headers, body: request.bytes },
      signal,
    );
  }

  const asked = readMessagesRequest(request.body);
  const { model } = asked;
  const author = authorOf(provider, model);
  const [path, translated, reply] =
    translatesTo(provider, model) === "responses"
      ? ["/responses", responsesRequest(asked, author), new ResponsesReply()]
      : [
          "/chat/completions",
          chatRequest(asked, dialectOf(provider, model), author),
          new ChatReply(),
        ];

  const body = JSON.stringify(translated);
  const answer = await post(
    provider,
    { url: urlOf(provider, path), headers: keyOf(provider), body },
    signal,
  );
  if (answer.status !== 200) return answer;

  const inputEstimate = (): number => estimateInput(request);
  return asMessages(answer, reply, { model, stream: asked.stream === true, author, inputEstimate });
}

export async function count(
  provider: Provider,
  { api, body }: ModelRequest,
  signal: AbortSignal,
): Promise<number | undefined> {
  const { model } = body;
  if (api === "messages" && translatesTo(provider, model) === "chat") return undefined;

  const fields =
    api === "responses"
      ? body
      : responsesRequest(readMessagesRequest(body), authorOf(provider, model));
  const url = urlOf(provider, "/responses/input_tokens");
  return countIn(
    await post(provider, { url, headers: keyOf(provider), body: toCount(fields) }, signal),
  );
}

function authorOf({ name }: Provider, model: string): string {
  return `${name} ${model}`;
}

function keyOf({ api_key }: Provider): Record<string, string> {
  return api_key ? { authorization: `Bearer ${api_key}` } : {};
}

/** Azure's older endpoints carry their version as a query. */
function urlOf({ url }: Provider, path: string): string {
  return url.replace(/\/?(\?|$)/, `${path}$1`);
}
