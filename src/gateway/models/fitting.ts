// Makes a call fit the model's context window, and the money that is left.
import type { Budget } from "./budget.ts";
import type { Payer } from "./caps.ts";
import type { Route } from "./catalog.ts";
import { Failure } from "./failure.ts";
import type { InputSize, InputSizes } from "./input-size.ts";
import { leavingOut, type MediaKind, type Medium } from "./media.ts";
import { countAt } from "./providers/send.ts";
import { adapted, type ModelRequest, outputLimit } from "./request.ts";

/** Providers say that their count may be a little off. */
const COUNT_MARGIN = 1.02;

/** A count delays the call, so none is asked for where the worst case is this near the likely one. */
const CLOSE_TOKENS = 4000;

/** A window with less room than this for the answer is full. */
const MIN_ROOM_TOKENS = 1024;

export interface Accounts {
  budget: Budget;
  sizes: InputSizes;
}

interface Fitted {
  request: ModelRequest;
  size: InputSize;
}

/** A PDF or an image that cannot be paid for is left out, so that the run can go on without it. */
export async function fitted(
  { budget, sizes }: Accounts,
  route: Route,
  { payer, request, signal }: { payer: Payer; request: ModelRequest; signal: AbortSignal },
): Promise<Fitted> {
  const sized = async (request: ModelRequest): Promise<Fitted> => {
    const size = sizes.of(route, request);
    const isWorthCounting =
      newMediaOf(size, "document").length > 0 ||
      (size.most - size.likely > CLOSE_TOKENS &&
        !budget.hasAmpleRoom(payer, route, request, size.most));
    const counted = isWorthCounting && (await countAt(route.provider, request, signal));
    if (!counted) return { request, size };

    const most = Math.min(size.most, Math.ceil(counted * COUNT_MARGIN));
    return { request, size: { ...size, most, likely: counted } };
  };

  let call = await sized(adapted(request, route.model));
  for (const kind of ["document", "image"] as const) {
    const { request, size } = call;
    const media = newMediaOf(size, kind);
    if (media.length > 0 && !budget.canPay(payer, route, request, size.most)) {
      call = await sized(leavingOut(request, media));
    }
  }
  return { ...call, request: withinWindow(call, route) };
}

function newMediaOf({ newMedia }: InputSize, kind: MediaKind): Medium[] {
  return newMedia.filter((it) => it.kind === kind);
}

/** Some servers cut a long prompt and say nothing. An agent that is told will compact it. */
function withinWindow({ request, size }: Fitted, { model, window }: Route): ModelRequest {
  if (!window) return request;
  const [room, limit] = [window - size.likely, outputLimit(request)];
  if (room >= Math.min(limit, MIN_ROOM_TOKENS))
    return adapted(request, model, Math.min(limit, room));

  const message = `prompt is too long: ${size.likely} tokens > ${window - MIN_ROOM_TOKENS} maximum`;
  const error = { type: "invalid_request_error", code: "context_length_exceeded", message };
  throw new Failure(400, JSON.stringify({ type: "error", error }));
}
