import { Sha256 } from "@aws-crypto/sha256-js";
import { defaultProvider } from "@aws-sdk/credential-provider-node";
import { EventStreamCodec } from "@smithy/eventstream-codec";
import { SignatureV4 } from "@smithy/signature-v4";
import * as z from "zod";
import type { Provider } from "../../../config/providers.ts";
import { messageOf } from "../../../errors/errors.ts";
import { parseJson } from "../../../text/text.ts";
import { Failure } from "../failure.ts";
import type { ModelRequest } from "../request.ts";
import { cloudBetas } from "./anthropic.ts";
import { countIn } from "./counting.ts";
import { withPings } from "./pings.ts";
import { type Answer, post, STREAM_HEADERS, streamEvent } from "./post.ts";

const ANY_OUTPUT_TOKENS = 4096;

const codec = new EventStreamCodec(
  (bytes) => Buffer.from(bytes).toString(),
  (text) => Buffer.from(text),
);
const chunk = z.object({ bytes: z.base64() });
const event = z.looseObject({ type: z.string() });

/** One for each provider, because it keeps the credentials until they expire. */
const signers = new WeakMap<Provider, SignatureV4>();

/** Claude on Amazon Bedrock: the Messages API, with the model in the path and a binary stream. */
export async function send(
  provider: Provider,
  request: ModelRequest,
  signal: AbortSignal,
): Promise<Answer> {
  const { model, stream } = request.body;
  const action = stream ? "invoke-with-response-stream" : "invoke";
  const answer = await postTo(provider, { model, action, body: bodyOf(request) }, signal);
  if (answer.status !== 200 || !stream) return answer;
  return { status: 200, headers: STREAM_HEADERS, body: withPings(eventsOf(answer.body)) };
}

export async function count(
  provider: Provider,
  request: ModelRequest,
  signal: AbortSignal,
): Promise<number | undefined> {
  // Bedrock counts only for a model's own id, and only a body that it would also answer.
  const model = request.body.model.replace(/^[\w-]+\.(?=anthropic\.)/, "");
  const call = bodyOf({ ...request, body: { max_tokens: ANY_OUTPUT_TOKENS, ...request.body } });
  const body = JSON.stringify({
    input: { invokeModel: { body: Buffer.from(call).toString("base64") } },
  });
  return countIn(await postTo(provider, { model, action: "count-tokens", body }, signal));
}

function bodyOf(request: ModelRequest): string {
  const { model: _model, stream: _stream, ...fields } = request.body;
  const betas = cloudBetas(request);
  return JSON.stringify({
    ...fields,
    anthropic_version: "bedrock-2023-05-31",
    anthropic_beta: betas.length > 0 ? betas : undefined,
  });
}

async function postTo(
  provider: Provider,
  { model, action, body }: { model: string; action: string; body: string },
  signal: AbortSignal,
): Promise<Answer> {
  const url = `${provider.url}/model/${encodeURIComponent(model)}/${action}`;
  const headers = provider.api_key
    ? { authorization: `Bearer ${provider.api_key}` }
    : await sign(provider, new URL(url), body);
  return post(provider, { url, headers, body }, signal);
}

async function sign(provider: Provider, url: URL, body: string): Promise<Record<string, string>> {
  const signer = signers.get(provider) ?? signerFor(provider);
  signers.set(provider, signer);

  const { protocol, hostname, host, pathname: path } = url;
  try {
    const unsigned = { method: "POST", protocol, hostname, path, headers: { host }, body };
    return (await signer.sign(unsigned)).headers;
  } catch (error) {
    throw new Failure(401, `There are no AWS credentials to sign with: ${messageOf(error)}`);
  }
}

function signerFor(provider: Provider): SignatureV4 {
  const { region = "", profile, access_key_id, secret_access_key = "", session_token } = provider;
  const credentials = access_key_id
    ? {
        accessKeyId: access_key_id,
        secretAccessKey: secret_access_key,
        sessionToken: session_token,
      }
    : defaultProvider({ profile, clientConfig: { region } });
  return new SignatureV4({ service: "bedrock", region, credentials, sha256: Sha256 });
}

async function* eventsOf(body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let rest = Buffer.alloc(0);
  for await (const bytes of body) {
    rest = Buffer.concat([rest, bytes]);
    // A frame starts with its own length.
    while (rest.length >= 4 && rest.length >= rest.readUInt32BE()) {
      const length = rest.readUInt32BE();
      yield eventIn(rest.subarray(0, length));
      rest = rest.subarray(length);
    }
  }
}

function eventIn(frame: Buffer): Buffer {
  const { headers, body } = codec.decode(frame);
  const payload = parseJson(Buffer.from(body).toString());

  if (headers[":message-type"]?.value !== "event") {
    const type = (headers[":exception-type"] ?? headers[":error-code"])?.value;
    throw Failure.inStream(JSON.stringify({ type, error: payload }));
  }
  const json = Buffer.from(chunk.parse(payload).bytes, "base64").toString();
  return streamEvent(event.parse(parseJson(json)));
}
