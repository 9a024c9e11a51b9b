import { useEffect, useState } from "preact/hooks";
import { messageOf } from "../../errors/errors.ts";
import type { StoredEvent } from "../../protocol/events.ts";
import { followEvents } from "./live.ts";
import { request } from "./request.ts";
import type { Data } from "./use-data.ts";

const BATCH_MS = 100;
const RETRY_MS = 3000;

/** All of a run's events: those so far in one download, then each new one over the socket. */
export function useRunEvents(run: string): Data<StoredEvent[]> {
  const [data, setData] = useState<Data<StoredEvent[]>>({});

  useEffect(() => {
    const leaving = new AbortController();
    const { signal } = leaving;
    let timer: number | undefined;

    function follow(past: StoredEvent[]): void {
      let fresh: StoredEvent[] = [];
      setData({ value: past });

      function show(): void {
        const batch = fresh;
        fresh = [];
        setData(({ value = [] }) => ({ value: value.concat(batch) }));
      }
      const stop = followEvents({
        filter: { run },
        since: past.at(-1)?.seq ?? 0,
        onEvent(event) {
          if (fresh.push(event) === 1) timer = window.setTimeout(show, BATCH_MS);
        },
      });
      signal.addEventListener("abort", stop);
    }

    function load(): void {
      download(run, signal).then(
        (past) => signal.aborted || follow(past),
        (error) => {
          if (signal.aborted) return;
          setData({ error: messageOf(error) });
          timer = window.setTimeout(load, RETRY_MS);
        },
      );
    }

    load();
    return () => {
      leaving.abort();
      window.clearTimeout(timer);
    };
  }, [run]);

  return data;
}

/** Parsed as it arrives, so that a long log never freezes the page. */
async function download(run: string, signal: AbortSignal): Promise<StoredEvent[]> {
  const { body } = await request(`/api/runs/${run}/events`, { signal });
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  const events: StoredEvent[] = [];

  let unfinished = "";
  for (let chunk = await reader?.read(); chunk?.value; chunk = await reader?.read()) {
    const lines = (unfinished + chunk.value).split("\n");
    unfinished = lines.pop() ?? "";
    for (const line of lines) events.push(JSON.parse(line));
  }
  return events;
}
