import { buffer, text } from "node:stream/consumers";
import { messageOf, PermanentError } from "../../errors/errors.ts";
import { Refusal } from "../http.ts";
import type { Payer } from "./caps.ts";
import type { Route } from "./catalog.ts";
import { Failure, UnusableAnswer } from "./failure.ts";
import { type Accounts, fitted } from "./fitting.ts";
import { estimateInput } from "./input-size.ts";
import { Meter } from "./meter.ts";
import { type Answer, isStream, Silence } from "./providers/post.ts";
import { sendTo } from "./providers/send.ts";
import { adapted, type ModelRequest } from "./request.ts";

export interface Call {
  payer: Payer;
  request: ModelRequest;
  signal: AbortSignal;
  /** Takes the answer. From the moment that this is called, no other provider is tried. */
  deliver(answer: Answer): Promise<void>;
}

/** One metered call to one provider. Throws a Failure if the provider is at fault. */
export async function attempt(accounts: Accounts, route: Route, call: Call): Promise<void> {
  const { budget, sizes } = accounts;
  const { payer, signal } = call;
  const { request, size } = await fitted(accounts, route, call);
  const reservation = await budget.reserve(payer, route, request, size.most, signal);
  const meter = new Meter(reservation, () => estimateInput(request));
  const over = new AbortController();
  let accepted = false;

  try {
    const sent = adapted(request, route.model, reservation.output_tokens);
    const answer = await sendTo(route.provider, sent, AbortSignal.any([signal, over.signal]));
    if (answer.status !== 200) {
      throw new Failure(answer.status, await text(answer.body), answer.headers);
    }

    accepted = true;
    const body = await (isStream(answer) ? onceBegun : whenWhole)(answer.body, meter);
    await call.deliver({ ...answer, body });
    if (!meter.finished) throw meter.failure ?? new Error("its answer ended early");
    if (meter.inputTokens) sizes.remember(size, meter.inputTokens);
  } catch (error) {
    // A provider may finish, and bill, a call that we stopped waiting for.
    if (signal.aborted || error instanceof Silence) accepted = true;
    else if (error instanceof UnusableAnswer) meter.count(error.usage);
    else if (error instanceof Failure && !meter.began) accepted = false;

    const known = [Failure, Refusal, PermanentError].some((kind) => error instanceof kind);
    if (known || signal.aborted) throw error;
    const status = error instanceof Silence ? 504 : 502;
    throw new Failure(status, `No answer from ${route.provider.name}: ${messageOf(error)}`);
  } finally {
    over.abort();
    if (accepted) budget.settle(payer, reservation, route, meter);
    else budget.release(reservation);
  }
}

type Body = Answer["body"];

/** Holds a stream back until its first event, which may be an error in spite of the 200. */
async function onceBegun(body: Body, meter: Meter): Promise<Body> {
  const chunks = body[Symbol.asyncIterator]();
  const next = async (): Promise<Buffer | undefined> => {
    const { value } = await chunks.next();
    if (value) meter.push(value);
    return value;
  };

  const first: Buffer[] = [];
  while (!meter.began) {
    const chunk = await next();
    if (meter.failure && !meter.began) throw meter.failure;
    if (!chunk) throw new Error("its answer was empty");
    first.push(chunk);
  }

  return (async function* () {
    yield Buffer.concat(first);
    for (let chunk = await next(); chunk; chunk = await next()) yield chunk;
  })();
}

async function whenWhole(body: Body, meter: Meter): Promise<Body> {
  const whole = await buffer(body);
  meter.whole(whole);
  if (!meter.began) {
    throw meter.failure ?? new Failure(502, "The provider's answer is not JSON. Check its url.");
  }
  return (async function* () {
    yield whole;
  })();
}
