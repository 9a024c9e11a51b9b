import { expect, test } from "vitest";
import { NO_RUN } from "../../src/store/events.ts";
import { openStore } from "../../src/store/store.ts";
import { spansOf, TRACED_EVENTS } from "../../src/telemetry/spans.ts";
import { folderWith } from "../support/folder.ts";
import { newRun } from "../support/history.ts";
import { place } from "../support/run.ts";

const newStore = () => openStore(folderWith(), (it) => it);
const allSpans = (store) =>
  store.events.read({ type: TRACED_EVENTS }).flatMap((event) => spansOf(event, store));

test("a retry stays in the run's trace, and an agent's odd tool call breaks nothing", () => {
  const store = newStore();
  const run = newRun(store);
  const move = (...where) => place(store, run.id, ...where);
  move("ended", { ending: { state: "failed", reason: "It broke." } });
  move("working", {}, { attempt: 2 });
  store.events.append(run, { type: "tool_call", payload: { name: {}, duration_ms: -5, id: [] } });
  move("ended", { ending: { state: "done", reason: "Merged." } });

  const spans = allSpans(store);
  const parentOf = ({ parentId }) => spans.find(({ id }) => id === parentId)?.name;
  expect(spans.map((span) => [span.name, parentOf(span), span.error])).toEqual([
    ["queued", "run acme/shop#1", undefined],
    ["run acme/shop#1", undefined, "It broke."],
    ["execute_tool unknown", "invoke_agent ralph", undefined],
    ["invoke_agent ralph", "attempt 2", undefined],
    ["attempt 2", "run acme/shop#1", undefined],
  ]);
  expect(spans.filter((it) => it.traceId !== run.traceId || it.startMs > it.endMs)).toEqual([]);
});

test("a model call outside any run is a trace of its own, with cached tokens as input", () => {
  const store = newStore();
  const payload = { input_tokens: 1, cache_read_tokens: 20, cache_write_tokens: 300 };
  store.events.append(NO_RUN, { type: "model.usage", payload: { ...payload, duration_ms: 40 } });

  const [span] = allSpans(store);
  expect(span.endMs - span.startMs).toBe(40);
  expect(span).toMatchObject({
    traceId: expect.stringMatching(/^[\da-f]{32}$/),
    parentId: undefined,
    attributes: { "gen_ai.usage.input_tokens": 321 },
  });
});
