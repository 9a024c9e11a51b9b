import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";

/** How many entries are drawn at first, and how many more each press of a button adds. */
const PAGE = 100;
const NEAR_END_PX = 40;

export interface EntryWindow {
  start: number;
  end: number;
  /** The newest entry is in view. */
  isAtEnd: boolean;
  showEarlier(): void;
  showLater(): void;
  goToStart(): void;
  goToEnd(): void;
}

function isScrolledToEnd(): boolean {
  const { scrollHeight, scrollTop } = document.documentElement;
  return scrollHeight - scrollTop - window.innerHeight < NEAR_END_PX;
}

/**
 * Which of a story's entries to draw. Their number stays bounded however long the page is open.
 * Once the reader has gone to the end the page follows, and until then nothing moves.
 */
export function useEntryWindow(count: number): EntryWindow {
  const latest = { start: Math.max(0, count - PAGE), size: 2 * PAGE };
  const [range, setRange] = useState(latest);
  const [isAtEnd, setAtEnd] = useState(true);
  const isFollowing = useRef(false);
  const drawn = useRef({ start: 0, hasNewest: true });

  const start = Math.max(
    range.start,
    isFollowing.current ? count - range.size : drawn.current.start,
  );
  const end = Math.min(count, start + range.size);
  drawn.current = { start, hasNewest: end === count };

  useEffect(() => {
    function onScroll(): void {
      isFollowing.current = drawn.current.hasNewest && isScrolledToEnd();
      setAtEnd(isFollowing.current);
    }
    /** Whoever unfolds something wants to read it. */
    function onClick({ target }: MouseEvent): void {
      if (target instanceof Element && target.closest("summary")) isFollowing.current = false;
    }
    const onResize = (): void => setAtEnd(drawn.current.hasNewest && isScrolledToEnd());

    const leaving = new AbortController();
    const options = { signal: leaving.signal, passive: true };
    window.addEventListener("scroll", onScroll, options);
    window.addEventListener("click", onClick, options);
    window.addEventListener("resize", onResize, options);
    return () => leaving.abort();
  }, []);

  useLayoutEffect(() => {
    if (isFollowing.current) window.scrollTo(0, document.documentElement.scrollHeight);
    setAtEnd(end === count && isScrolledToEnd());
  });

  function show(next: typeof range, follow = false): void {
    isFollowing.current = follow;
    drawn.current.start = next.start;
    setRange(next);
  }
  return {
    ...{ start, end, isAtEnd },
    showEarlier: () => show({ start: Math.max(0, start - PAGE), size: range.size + PAGE }),
    showLater: () => show({ start, size: range.size + PAGE }),
    goToStart: () => show({ start: 0, size: 2 * PAGE }),
    goToEnd: () => show(latest, true),
  };
}
