import { useEffect, useState } from "preact/hooks";
import { messageOf } from "../../errors/errors.ts";
import type { StoredEvent } from "../../protocol/events.ts";
import { news } from "./live.ts";
import { call, session } from "./request.ts";
import { useShared } from "./shared-value.ts";

/** However busy the fleet is, a view asks no more often than this. */
const REST_MS = 500;

export interface Data<T> {
  value?: T;
  /** With a value, that value is the last good one. */
  error?: string;
}

interface Freshness {
  when?(event: StoredEvent): boolean;
  /** For what changes with no event, such as the host's load. */
  everyMs?: number;
}

/** The answer to a GET, kept fresh. The old answer stays in view until the new one is there. */
export function useData<T>(path: string, { when, everyMs = 30_000 }: Freshness = {}): Data<T> {
  const [data, setData] = useState<Data<T>>({});

  useEffect(() => {
    let [wanted, busy, stopped] = [false, false, false];

    async function refresh(): Promise<void> {
      wanted = true;
      if (busy) return;

      for (busy = true; wanted && !stopped; await rest()) {
        wanted = false;
        await call<T>("GET", path).then(
          (value) => stopped || setData({ value }),
          (error) => stopped || setData(({ value }) => ({ value, error: messageOf(error) })),
        );
      }
      busy = false;
    }

    // A hidden tab catches up when it is shown, because its socket then connects anew.
    const timer = window.setInterval(() => document.hidden || refresh(), everyMs);
    const unsubscribe = news.subscribe((it) => (it === "anything" || when?.(it)) && refresh());
    void refresh();

    return () => {
      stopped = true;
      window.clearInterval(timer);
      unsubscribe();
    };
  }, [path]);

  return data;
}

function rest(): Promise<void> {
  return new Promise((resolve) => window.setTimeout(resolve, REST_MS));
}

export function ofType(...prefixes: string[]): (event: StoredEvent) => boolean {
  return ({ type }) => prefixes.some((prefix) => type.startsWith(prefix));
}

export interface Action {
  /** While one is under way, and with a read-only token. */
  disabled: boolean;
  error?: string;
  perform(work: () => Promise<unknown>): Promise<void>;
}

/** Something that a person asks for. Afterwards every view asks again. */
export function useAction(): Action {
  const [state, setState] = useState<{ busy?: boolean; error?: string }>({});
  return {
    disabled: useShared(session) === "read-only" || Boolean(state.busy),
    error: state.error,
    async perform(work) {
      setState({ busy: true });
      await work().then(
        () => setState({}),
        (error) => setState({ error: messageOf(error) }),
      );
      news.set("anything");
    },
  };
}

/** The time, redrawn each second. */
export function useNow(): number {
  const [, setNow] = useState(0);
  useEffect(() => {
    const timer = window.setInterval(() => setNow(Date.now()), 1000);
    return () => window.clearInterval(timer);
  }, []);
  return Date.now();
}
