import { GoogleAuth } from "google-auth-library";
import type { Provider } from "../../../config/providers.ts";
import { codeOf, messageOf } from "../../../errors/errors.ts";
import { parseJson, readTextFile } from "../../../text/text.ts";
import { Failure } from "../failure.ts";
import type { ModelRequest } from "../request.ts";
import { cloudBetas } from "./anthropic.ts";
import { countIn, toCount } from "./counting.ts";
import { type Answer, post } from "./post.ts";

const VERSION = "vertex-2023-10-16";
const SCOPE = "https://www.googleapis.com/auth/cloud-platform";

/** One for each provider, because it keeps the token until it expires. */
const logins = new WeakMap<Provider, GoogleAuth>();

/** Claude on Google's Vertex AI: the Messages API, with the model in the path. */
export async function send(
  provider: Provider,
  request: ModelRequest,
  signal: AbortSignal,
): Promise<Answer> {
  const { model, ...fields } = request.body;
  const body = JSON.stringify({ ...fields, anthropic_version: VERSION });

  const name = encodeURIComponent(model).replaceAll("%40", "@");
  const action = fields.stream ? "streamRawPredict" : "rawPredict";
  return postTo(provider, request, { target: `${name}:${action}`, body }, signal);
}

export async function count(
  provider: Provider,
  request: ModelRequest,
  signal: AbortSignal,
): Promise<number | undefined> {
  const body = toCount({ ...request.body, anthropic_version: VERSION });
  return countIn(
    await postTo(provider, request, { target: "count-tokens:rawPredict", body }, signal),
  );
}

async function postTo(
  provider: Provider,
  request: ModelRequest,
  { target, body }: { target: string; body: string },
  signal: AbortSignal,
): Promise<Answer> {
  const place = `projects/${provider.project}/locations/${provider.region}`;
  const url = `${provider.url}/v1/${place}/publishers/anthropic/models/${target}`;
  const betas = cloudBetas(request).join(",");
  const headers = { ...(await authorize(provider)), ...(betas && { "anthropic-beta": betas }) };
  return post(provider, { url, headers, body }, signal);
}

async function authorize(provider: Provider): Promise<Record<string, string>> {
  try {
    const login = logins.get(provider) ?? loginFor(provider);
    logins.set(provider, login);
    return Object.fromEntries(await login.getRequestHeaders());
  } catch (error) {
    logins.delete(provider);
    const unreached = /^E(CONN|TIMEDOUT|AI_|NOTFOUND)/.test(codeOf(error) ?? "");
    throw new Failure(unreached ? 502 : 401, `Cannot sign in to Google: ${messageOf(error)}`);
  }
}

function loginFor({ credentials, project }: Provider): GoogleAuth {
  const login = new GoogleAuth({
    scopes: SCOPE,
    projectId: project,
    credentials: credentials ? readCredentials(credentials) : undefined,
  });
  // A service account then signs its own token, as in Google's clients, and needs no exchange.
  login.useJWTAccessWithScope = true;
  return login;
}

/** Never gives nothing: the library would then go on to this machine's own identity. */
function readCredentials(given: string): object {
  const value = parseJson(given.startsWith("{") ? given : readTextFile(given));
  if (typeof value === "object" && value !== null) return value;
  throw new Error("`credentials` must be a key file's JSON, or the path of that file.");
}
