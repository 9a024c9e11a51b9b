import type { VNode } from "preact";
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { StoredEvent, Surface } from "../../../protocol/events.ts";
import { clockTime } from "../../../story/time.ts";
import { counted, label } from "../../format.ts";
import { Choice, Search } from "../../parts/controls.tsx";
import { eventText, isBad } from "./event-text.ts";

export const SURFACE_CHOICES = ["", "operational", "cognitive", "contextual"] as const;
const TONES: Record<Surface, string> = {
  operational: "teal",
  cognitive: "violet",
  contextual: "blue",
};

/** As in events.css. Every row is this high, so a scroll position says which rows are in view. */
const ROW_PX = 26;
const SPARE_ROWS = 20;
const MAX_ROW_TEXT = 400;

interface Props {
  events: StoredEvent[];
  surface: Surface | "";
  onSurface(surface: Surface | ""): void;
}

const searchTexts = new WeakMap<StoredEvent, string>();

function searchText(event: StoredEvent): string {
  const text = searchTexts.get(event) ?? `${event.type} ${eventText(event)}`.toLowerCase();
  searchTexts.set(event, text);
  return text;
}

export function EventStream({ events, surface, onSurface }: Props): VNode {
  const [search, setSearch] = useState("");
  const [chosen, choose] = useState<StoredEvent>();

  const shown = useMemo(() => {
    const wanted = search.trim().toLowerCase();
    return events.filter(
      (it) => (!surface || it.surface === surface) && (!wanted || searchText(it).includes(wanted)),
    );
  }, [events, surface, search]);

  return (
    <section class="card stream" aria-label="Event stream">
      <header class="controls">
        <Choice
          name="Surface"
          options={SURFACE_CHOICES}
          value={surface}
          show={(it) => label(it || "all")}
          onChange={onSurface}
        />
        <Search name="Search events" value={search} onChange={setSearch} />
        <span class="muted">{counted(shown.length, "event")}</span>
      </header>
      <EventRows key={`${surface} ${search}`} events={shown} chosen={chosen} choose={choose} />
      {chosen && (
        <div class="detail">
          <button type="button" onClick={() => choose(undefined)}>
            Close
          </button>
          <pre>{JSON.stringify(chosen, null, 2)}</pre>
        </div>
      )}
    </section>
  );
}

interface RowsProps {
  events: StoredEvent[];
  chosen: StoredEvent | undefined;
  choose(event: StoredEvent | undefined): void;
}

/** Draws only the rows in view, and stays at the end while it is scrolled there. */
function EventRows({ events, chosen, choose }: RowsProps): VNode {
  const box = useRef<HTMLDivElement>(null);
  const following = useRef(true);
  const [top, setTop] = useState(0);

  function onScroll(): void {
    if (!box.current) return;
    const { scrollTop, scrollHeight, clientHeight } = box.current;
    following.current = scrollHeight - scrollTop - clientHeight < ROW_PX;
    setTop(scrollTop);
  }

  function scrollTo(position: number): void {
    box.current?.scrollTo({ top: position });
    onScroll();
  }

  useLayoutEffect(() => {
    if (following.current) scrollTo(events.length * ROW_PX);
  }, [events.length]);

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === "Escape") choose(undefined);
    const height = box.current?.clientHeight ?? 0;
    const lastInView = Math.min(events.length, Math.floor((top + height) / ROW_PX)) - 1;
    const at = chosen ? events.indexOf(chosen) : -1;
    const moves: Record<string, number> = {
      ArrowUp: at < 0 ? lastInView : at - 1,
      ArrowDown: at < 0 ? lastInView : at + 1,
      Home: 0,
      End: events.length - 1,
    };
    const to = moves[event.key];
    if (to === undefined || !events[to]) return;

    event.preventDefault();
    choose(events[to]);
    scrollTo(Math.min(to * ROW_PX, Math.max(top, (to + 1) * ROW_PX - height)));
  }

  const first = Math.max(0, Math.floor(top / ROW_PX) - SPARE_ROWS);
  const last = first + Math.ceil(window.innerHeight / ROW_PX) + 2 * SPARE_ROWS;

  return (
    <div class="events">
      <div
        ref={box}
        role="listbox"
        aria-label="Events"
        aria-activedescendant={chosen && `event-${chosen.seq}`}
        tabIndex={0}
        onScroll={onScroll}
        onKeyDown={onKeyDown}
      >
        <div style={{ height: `${events.length * ROW_PX}px`, paddingTop: `${first * ROW_PX}px` }}>
          {events.slice(first, last).map((event, at) => (
            // biome-ignore lint/a11y/useFocusableInteractive: the list has the focus
            // biome-ignore lint/a11y/useKeyWithClickEvents: the list takes the keys
            <div
              key={event.seq}
              id={`event-${event.seq}`}
              role="option"
              aria-selected={event === chosen}
              aria-posinset={first + at + 1}
              aria-setsize={events.length}
              data-tone={isBad(event) ? "red" : TONES[event.surface]}
              onClick={() => choose(event === chosen ? undefined : event)}
            >
              <time>{clockTime(event.ts)}</time>
              <b class="clip">{event.type}</b>
              <span class="clip">{eventText(event).slice(0, MAX_ROW_TEXT)}</span>
            </div>
          ))}
        </div>
      </div>
      {events.length === 0 && <p class="loading">No event matches.</p>}
      {!following.current && (
        <button type="button" onClick={() => scrollTo(events.length * ROW_PX)}>
          ↓ Latest
        </button>
      )}
    </div>
  );
}
