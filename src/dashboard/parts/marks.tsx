// The small signs that the views share.
import type { ComponentChildren, VNode } from "preact";
import { label, relative } from "../format.ts";
import { Icon } from "./icon.tsx";

export type Tone = "grey" | "blue" | "amber" | "violet" | "green" | "red" | "teal";

const WORDS: Partial<Record<Tone, string[]>> = {
  blue: ["running", "question"],
  amber: [
    "waiting",
    "degraded",
    "blocked_host",
    "cost_alert",
    "paused",
    "missed",
    "interrupted",
    "excused",
    "not_verified",
    "needs_hosts",
    "nothing_to_prove",
  ],
  violet: ["in_review", "approval"],
  green: ["done", "healthy", "passed", "answered", "active", "ok", "verified", "proved"],
  red: ["failed", "unhealthy", "critical", "alert", "failing", "unusable"],
  teal: ["verified_against_base"],
};

export function toneOf(word: string): string {
  return Object.entries(WORDS).find(([, words]) => words.includes(word))?.[0] ?? "grey";
}

/** A state in words and colour, so that neither is needed alone. */
export function Badge({ word }: { word: string }): VNode {
  return (
    <span class="badge" data-tone={toneOf(word)} data-word={word}>
      {label(word)}
    </span>
  );
}

export function Dot({ tone, children }: { tone: string; children: ComponentChildren }): VNode {
  return (
    <span class="dot" data-tone={tone}>
      {children}
    </span>
  );
}

export function When({ time, now }: { time: string; now: number }): VNode {
  return (
    <time dateTime={time} title={new Date(time).toLocaleString()}>
      {relative(time, now)}
    </time>
  );
}

/** An address that is not of the web, such as `javascript:`, makes no link. */
export function Outside({
  url,
  children,
}: {
  url: string | null;
  children: ComponentChildren;
}): VNode {
  if (!url || !/^https?:\/\//.test(url)) return <span>{children}</span>;
  return (
    <a class="outside" href={url} target="_blank" rel="noreferrer">
      {children}
      <Icon name="outside" />
    </a>
  );
}

export function percent(fraction: number): string {
  return `${Math.min(1, Math.max(0, fraction || 0)) * 100}%`;
}

/** Decoration: the figure that it draws is always written beside it. */
export function Bar({ fraction, tone = "teal" }: { fraction: number; tone?: Tone }): VNode {
  return (
    <div class="bar" data-tone={tone}>
      <div style={{ width: percent(fraction) }} />
    </div>
  );
}

interface FigureProps {
  name: string;
  value: string;
  note?: string;
  /** How much of a limit is used. */
  used?: number;
  children?: ComponentChildren;
}

export function Figure({ name, value, note, used, children }: FigureProps): VNode {
  const tone = (used ?? 0) >= 0.95 ? "red" : (used ?? 0) >= 0.8 ? "amber" : "teal";
  return (
    <section class="figure" aria-label={name}>
      <h2>{name}</h2>
      <p>
        <strong>{value}</strong> <span class="muted">{note}</span>
      </p>
      {used !== undefined && <Bar fraction={used} tone={tone} />}
      {children}
    </section>
  );
}
