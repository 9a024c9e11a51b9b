import type { ComponentChildren, VNode } from "preact";
import type { Gate } from "../../data/shapes.ts";
import type { Data } from "../../data/use-data.ts";
import { counted, lasted, plain } from "../../format.ts";
import { Markdown } from "../../parts/markdown.tsx";
import { Badge, Outside, toneOf } from "../../parts/marks.tsx";
import { Empty, Loaded } from "../../parts/page.tsx";

type Tests = NonNullable<NonNullable<Gate["evidence"]>["before"]>["failed"];

const KINDS: Record<Tests["items"][number]["kind"], string> = {
  assertion: "assertion",
  error: "error",
  timeout: "timed out",
  load: "could not load",
};

export function GatePanel({ data }: { data: Data<Gate> }): VNode {
  return (
    <Loaded data={data}>
      {(gate) =>
        gate.verdict ? (
          <Report gate={gate} />
        ) : (
          <Empty title="The gate has no result">
            After the agent's turn, it runs <code>setup</code> and <code>verify</code> on a fresh
            checkout of that commit.
          </Empty>
        )
      }
    </Loaded>
  );
}

function Report({ gate }: { gate: Gate }): VNode {
  const { commands, evidence, untested_lines: untested } = gate;
  const { before, old_tests: old } = evidence ?? {};

  return (
    <>
      <Verdict gate={gate} withNotes />
      <FailedTests title="Failing" tests={gate.failing} open />
      <Names title="Vanished" names={gate.vanished} open />
      {untested && <Untested {...untested} />}
      <FailedTests title="Fail before, pass after" tests={before?.failed} />
      <FailedTests title="Failed as a whole before the change" tests={before?.unloadable} />
      <FailedTests title="Old expectations that no longer hold" tests={old?.broken} />
      {old?.output && (
        <Fold title="Output of the old tests">
          <pre>{plain(old.output)}</pre>
        </Fold>
      )}
      <Names title="Already red on the base" names={gate.already_red} />
      <Names title="Flaky" names={gate.flaky} />
      <Names title="No longer seen to run" names={gate.no_longer_run} />
      <Names
        title="Hosts that were refused"
        names={{ count: gate.denied_hosts.length, items: gate.denied_hosts }}
      />
      {commands.length > 0 && (
        <h2 class="muted">
          In {gate.in_container ? "a fresh container" : "a fresh checkout, with no container"}
        </h2>
      )}
      {commands.map((command, at) => (
        <Command key={at} {...command} isLast={at === commands.length - 1} />
      ))}
    </>
  );
}

interface VerdictProps {
  gate: Gate;
  withNotes?: boolean;
  /** Plain lines to go below the summary. */
  facts?: string[];
}

export function Verdict({ gate, withNotes, facts = [] }: VerdictProps): VNode {
  const { commit, summary, is_outdated } = gate;
  const verdict = gate.verdict ?? "";
  const findings = gate.findings.filter(({ kind }) => withNotes || kind !== "note");

  return (
    <section class="card padded verdict" aria-label="Verdict" data-tone={toneOf(verdict)}>
      <header class="controls">
        <Badge word={verdict} />
        <span class="muted">
          The gate, on <code>{commit?.slice(0, 7)}</code>
          {is_outdated && ". The work has changed since."}
        </span>
      </header>
      <Markdown text={summary ?? ""} />
      {facts.length > 0 && <p class="written muted">{facts.join("\n")}</p>}
      {findings.length > 0 && (
        <ul>
          {findings.map(({ kind, text }, at) => (
            <li key={at} class={kind}>
              <Markdown text={text} />
            </li>
          ))}
        </ul>
      )}
    </section>
  );
}

function Untested({ summary, unnoticed }: NonNullable<Gate["untested_lines"]>): VNode {
  return (
    <section class="card padded" aria-label="Untested lines">
      <Markdown text={summary} />
      {unnoticed.items.map(({ label, url }) => (
        <code key={label} class="written">
          <Outside url={url}>{label}</Outside>
        </code>
      ))}
      <More {...unnoticed} />
    </section>
  );
}

interface FoldProps {
  title: string;
  count?: number;
  open?: boolean;
  children: ComponentChildren;
}

function Fold({ title, count, open, children }: FoldProps): VNode {
  return (
    <details class="card file" open={open}>
      <summary>
        {title} <span class="muted">{count}</span>
      </summary>
      {children}
    </details>
  );
}

function FailedTests(props: { title: string; tests?: Tests; open?: boolean }): VNode | null {
  const { title, tests, open } = props;
  if (!tests?.count) return null;
  return (
    <Fold title={title} count={tests.count} open={open}>
      <ul class="tests">
        {tests.items.map(({ id, kind, message }, at) => (
          <li key={at}>
            <code>{id}</code> <span class="muted">{KINDS[kind]}</span>
            {message.trim() && <pre class="muted">{plain(message)}</pre>}
          </li>
        ))}
      </ul>
      <More {...tests} />
    </Fold>
  );
}

function Names(props: { title: string; names: Gate["flaky"]; open?: boolean }): VNode | null {
  const { title, names, open } = props;
  if (names.count === 0) return null;
  return (
    <Fold title={title} count={names.count} open={open}>
      <pre>{names.items.join("\n")}</pre>
      <More {...names} />
    </Fold>
  );
}

function More({ count, items }: { count: number; items: unknown[] }): VNode | null {
  return count > items.length ? <pre class="muted">and {count - items.length} more</pre> : null;
}

function Command(command: Gate["commands"][number] & { isLast: boolean }): VNode {
  const { cmd, folder, outcome, ending, reused, flaky, tests, output, isLast } = command;
  const facts = [
    folder && `in ${folder}`,
    ending,
    tests && `${tests.passed} of ${counted(tests.total, "test")} passed`,
    flaky && "flaky",
    !reused && lasted(command.duration_ms),
  ];

  return (
    <details class="card file command" open={outcome === "failed" || (isLast && !reused)}>
      <summary>
        <code class="clip" title={cmd}>
          {cmd}
        </code>
        <span class="muted">{facts.filter(Boolean).join(" · ")}</span>
        <Badge word={reused ? "reused" : outcome} />
      </summary>
      <pre>
        {reused
          ? "It passed earlier on the base branch, with the same inputs, and was not run again."
          : plain(output) || "(no output)"}
      </pre>
    </details>
  );
}
