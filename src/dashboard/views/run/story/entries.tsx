import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { describeDiff, describeEdit, describeGate, type Entry } from "../../../../story/entry.ts";
import { timeText } from "../../../../story/time.ts";
import type { Gate } from "../../../data/shapes.ts";
import { counted, label, lasted, plain } from "../../../format.ts";
import { Markdown } from "../../../parts/markdown.tsx";
import { Verdict } from "../gate.tsx";
import { Patch } from "../patch.tsx";

type Of<Kind> = Extract<Entry, { kind: Kind }>;

/** A diff or an output up to this many lines is shown unfolded. */
const OPEN_DIFF_LINES = 30;
const OPEN_OUTPUT_LINES = 8;
const LONG_MESSAGE = 1200;

const TONES = { plain: "grey", good: "green", warning: "amber", bad: "red" };

/** `report` is the gate's latest, where this entry tells of it. */
export function EntryView({ entry, report }: { entry: Entry; report?: Gate }): VNode {
  switch (entry.kind) {
    case "chapter":
      return (
        <h2 class="chapter">
          <span>{entry.title}</span> <Time at={entry.at} />
        </h2>
      );
    case "said":
      return (
        <article class="said" aria-label={`${entry.role} said`}>
          <Markdown text={entry.text} />
        </article>
      );
    case "message":
      return <Message {...entry} />;
    case "activity":
      return (
        <p class="aside two-lines">
          {entry.status !== "ACTING" && <b>{label(entry.status)} </b>}
          {plain(entry.detail)}
        </p>
      );
    case "reads":
      return (
        <p class="aside two-lines" title={entry.subjects.join("\n")}>
          <b>Read</b> {entry.subjects.join(", ")}
        </p>
      );
    case "command":
      return <Command {...entry} />;
    case "edit":
      return <Edit {...entry} />;
    case "output":
      return <Output {...entry} />;
    case "gate":
      return report ? (
        <Verdict gate={report} facts={entry.passed ? [] : entry.facts} />
      ) : (
        <EarlierGate {...entry} />
      );
    case "note":
      return <Note {...entry} />;
  }
}

function Time({ at }: { at: number }): VNode {
  const date = new Date(at);
  return (
    <time dateTime={date.toISOString()} title={date.toLocaleString()}>
      {timeText(at).slice(0, -":00".length)}
    </time>
  );
}

interface FoldProps {
  head: ComponentChildren;
  startsOpen?: boolean;
  /** With none, there is nothing to unfold. */
  body?: (() => ComponentChildren) | false;
}

/** What is folded away is not drawn. */
function Fold({ head, startsOpen = false, body }: FoldProps): VNode {
  const [isOpen, setOpen] = useState(startsOpen);
  if (!body) return <div class="card file bare">{head}</div>;
  return (
    <details class="card file" open={isOpen} onToggle={(it) => setOpen(it.currentTarget.open)}>
      <summary>{head}</summary>
      {isOpen && body()}
    </details>
  );
}

function Message({ by, did, text, at }: Of<"message">): VNode {
  const [isWhole, setWhole] = useState(text.length <= LONG_MESSAGE);
  return (
    <article class="from-person" data-tone="blue">
      <header class="spread">
        <span>
          <b>{by}</b> {did}
        </span>
        <Time at={at} />
      </header>
      <div class={isWhole ? "" : "shortened"}>
        <Markdown text={text} />
      </div>
      {!isWhole && (
        <button type="button" onClick={() => setWhole(true)}>
          Show all
        </button>
      )}
    </article>
  );
}

function Command({ cmd, exitCode, output, durationMs = 0 }: Of<"command">): VNode {
  const isLong = cmd.length > 30 || cmd.includes("\n");
  const head = (
    <>
      <code class="clip">$ {cmd}</code>
      {Boolean(exitCode) && <span data-tone="red">exit {exitCode}</span>}
      {durationMs >= 1000 && <span class="muted">{lasted(durationMs)}</span>}
    </>
  );
  const body = (): VNode => (
    <>
      {isLong && <pre class="muted">$ {cmd}</pre>}
      {output !== undefined && <pre>{plain(output) || "(no output)"}</pre>}
    </>
  );
  return <Fold head={head} body={(isLong || output !== undefined) && body} />;
}

function Edit(entry: Of<"edit">): VNode {
  const { path, diff } = entry;
  const lines = diff?.patch.split("\n") ?? [];
  const count = (sign: string): number => lines.filter((line) => line.startsWith(sign)).length;

  const head = (
    <>
      <span class="muted">{describeEdit(entry)}</span>
      <code class="clip" title={path}>
        {path}
      </code>
      {diff && !diff.isCut && (
        <>
          <span data-tone="green">+{count("+")}</span>
          <span data-tone="red">−{count("-")}</span>
        </>
      )}
    </>
  );
  if (!diff) return <Fold head={head} />;

  const remark = describeDiff(diff);
  const body = (): VNode => (
    <>
      <Patch patch={diff.patch} />
      {remark && <small>{remark}</small>}
    </>
  );
  return <Fold head={head} body={body} startsOpen={lines.length <= OPEN_DIFF_LINES} />;
}

function Output({ text, lines }: Of<"output">): VNode {
  if (lines <= OPEN_OUTPUT_LINES) return <pre class="aside">{plain(text)}</pre>;

  const lastLine = text.trimEnd().slice(text.trimEnd().lastIndexOf("\n") + 1);
  const head = (
    <>
      <code class="clip muted">{plain(lastLine)}</code>
      <span class="muted">{counted(lines, "line")}</span>
    </>
  );
  return <Fold head={head} body={() => <pre>{plain(text)}</pre>} />;
}

function EarlierGate(entry: Of<"gate">): VNode {
  return (
    <section class="card padded verdict" data-tone={entry.passed ? "grey" : "red"}>
      <b>{describeGate(entry)}</b>
      {entry.facts.length > 0 && <p class="written muted">{entry.facts.join("\n")}</p>}
    </section>
  );
}

function Note({ tone, text, detail }: Of<"note">): VNode {
  return (
    <div class={tone === "plain" ? "aside written" : "notice"} data-tone={TONES[tone]}>
      {plain(text)}
      {detail && (
        <details>
          <summary class="muted">Details</summary>
          <pre>{plain(detail)}</pre>
        </details>
      )}
    </div>
  );
}
