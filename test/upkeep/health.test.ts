import { expect, test, vi } from "vitest";
import { settings } from "../../src/config/settings.ts";
import { NO_RUN } from "../../src/store/events.ts";
import { openStore } from "../../src/store/store.ts";
import { settleAlerts } from "../../src/upkeep/alerts.ts";
import { rate } from "../../src/upkeep/rating.ts";
import { folderWith } from "../support/folder.ts";

const MINUTE = 60_000;
const defaults = settings.parse({});

test.for([
  [{}, "healthy", []],
  [{ memory_bytes: 90 }, "degraded", ["90% of its memory"]],
  [{ memory_bytes: 96 }, "unhealthy", ["96% of its memory"]],
  [{ cpu_percent: 199 }, "degraded", ["CPU limit"]],
  [{ state: "stopped", out_of_memory: true }, "critical", ["out of memory"]],
  [{ state: "lost" }, "critical", ["is lost"]],
  [{ state: "unknown" }, "unknown", ["does not answer"]],
  [{ connected: false }, "degraded", ["being dialled"]],
  [{ heartbeat_age_ms: 70_000 }, "unhealthy", ["No heartbeat for 1m 10s"]],
  [{ latency_ms: 1500, heartbeat_age_ms: 90_000 }, "critical", ["No heartbeat", "1500 ms"]],
  [{ idle_ms: 6 * MINUTE }, "degraded", ["Idle for 6m"]],
  [{ recent_errors: 3, context_percent: 97 }, "unhealthy", ["97% full", "3 errors"]],
])("a run with %j is %s", ([changes, health, reasons]) => {
  const vitals = {
    container: { state: "running", memory_bytes: 10, memory_limit_bytes: 100, ...changes },
    tunnel: { connected: true, heartbeat_age_ms: 29_000, latency_ms: 2, ...changes },
    work: { idle_ms: 0, recent_errors: 0, context_percent: 10, ...changes },
  };
  expect(rate(vitals, defaults)).toEqual({
    health,
    reasons: reasons.map((it) => expect.stringContaining(it)),
  });
});

test("trouble that comes and goes gives one alert per cooldown", ({ onTestFinished }) => {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  const store = openStore(folderWith(), (it) => it);
  store.inbox.add(NO_RUN, { key: "another's", kind: "alert", title: "Not about health" });
  const after = (minutes, isTrouble) => {
    vi.advanceTimersByTime(minutes * MINUTE);
    const trouble = { matter: "disk", origin: NO_RUN, title: "Full", detail: "" };
    settleAlerts(store, isTrouble ? [trouble] : [], 30 * MINUTE);
    return store.inbox.list({ limit: 9 }).map(({ status }) => status);
  };

  expect(after(0, true)).toEqual(["open", "open"]);
  expect(after(1, false)).toEqual(["expired", "open"]);
  expect(after(1, true)).toEqual(["expired", "open"]);
  expect(after(30, true)).toEqual(["open", "expired", "open"]);
  expect(after(99, true)).toEqual(["open", "expired", "open"]);
});
