// An approval covers exactly what was shown, so what is too long for one comment is shown in parts.
import type { Approval } from "./outcome.ts";

/** What fits one comment and one inbox item. */
export const MAX_DETAIL = 20_000;

/** One approval for each page. Together they show all of `whole.detail`. */
export function pagesOf(whole: Approval): Approval[] {
  const pages: string[] = [];

  let rest = whole.detail;
  while (rest.length > MAX_DETAIL) {
    const page = rest.slice(0, MAX_DETAIL).replace(/[\ud800-\udbff]$/, "");
    const end = page.lastIndexOf("\n") + 1;
    pages.push(end > MAX_DETAIL / 2 ? page.slice(0, end) : page);
    rest = rest.slice(pages.at(-1)?.length);
  }
  if (pages.length === 0) return [whole];

  return [...pages, rest].map((detail, at, all) => ({
    ...whole,
    id: `${whole.id}:${at + 1}`,
    title: `Part ${at + 1} of ${all.length}: ${whole.title}`,
    detail,
  }));
}
