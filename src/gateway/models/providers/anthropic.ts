import { isSubscriptionToken, NO_SUBSCRIPTIONS, type Provider } from "../../../config/providers.ts";
import { Failure } from "../failure.ts";
import type { ModelRequest } from "../request.ts";
import { countIn, toCount } from "./counting.ts";
import { type Answer, passedOn, post } from "./post.ts";

const PASSED_ON = /^(anthropic-|x-claude-|x-stainless-|x-app$|user-agent$|accept$)/;

export function send(
  provider: Provider,
  request: ModelRequest,
  signal: AbortSignal,
): Promise<Answer> {
  return postMessages(provider, "/v1/messages", request, signal);
}

export async function count(
  provider: Provider,
  request: ModelRequest,
  signal: AbortSignal,
): Promise<number | undefined> {
  const counting = { ...request, bytes: Buffer.from(toCount(request.body)) };
  return countIn(await postMessages(provider, "/v1/messages/count_tokens", counting, signal));
}

/** Sends the request as it is, with the real key in place of the placeholder. */
function postMessages(
  provider: Provider,
  path: string,
  request: ModelRequest,
  signal: AbortSignal,
): Promise<Answer> {
  const credentials = [provider.api_key, ...Object.values(provider.headers ?? {})];
  if (credentials.some(isSubscriptionToken)) throw new Failure(401, NO_SUBSCRIPTIONS);

  const headers = {
    "anthropic-version": "2023-06-01",
    ...passedOn(request.headers, PASSED_ON),
    ...(provider.api_key && { "x-api-key": provider.api_key }),
  };
  const url = provider.url.replace(/\/v1$/, "") + path + request.query;
  return post(provider, { url, headers, body: request.bytes }, signal);
}

/** The beta features that the request asks for, less those that only Anthropic's own API knows. */
export function cloudBetas({ headers }: ModelRequest): string[] {
  return String(headers["anthropic-beta"] ?? "")
    .split(",")
    .map((name) => name.trim())
    .filter((name) => name && !/^(claude-code|oauth)-/.test(name));
}
