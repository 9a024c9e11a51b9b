import type { VNode } from "preact";
import type { StoredEvent } from "../../../protocol/events.ts";
import type { Findings } from "../../data/shapes.ts";
import { useData } from "../../data/use-data.ts";
import { plain } from "../../format.ts";
import { Markdown } from "../../parts/markdown.tsx";
import { Dot, toneOf } from "../../parts/marks.tsx";
import { Empty, Loaded } from "../../parts/page.tsx";

interface Props {
  path: string;
  when(event: StoredEvent): boolean;
}

export function FindingsPanel({ path, when }: Props): VNode {
  const data = useData<Findings>(`${path}/findings`, { when });
  return (
    <Loaded data={data}>
      {({ reviewed, findings }) =>
        findings.length > 0 ? (
          findings.toReversed().map((finding) => <Finding key={finding.id} {...finding} />)
        ) : (
          <Empty title={reviewed ? "The review has no finding" : "There has been no review"}>
            Comment <code>/agent review</code> on the pull request to ask for one.
          </Empty>
        )
      }
    </Loaded>
  );
}

function Finding(finding: Findings["findings"][number]): VNode {
  const { title, file, line, problem, confirmed, status, proof, test, patch } = finding;
  const open = confirmed ? "Confirmed" : "Not confirmed";
  const word = { open, applied: "Fix pushed", fixed: "Fixed" }[status];
  const tone = toneOf(status !== "open" ? "done" : confirmed ? "failed" : "cancelled");

  return (
    <section class="card padded stack" aria-label={title}>
      <header class="controls">
        <Dot tone={tone}>{word}</Dot>
        <b>{title}</b>
        <code class="muted">
          {file}:{line}
        </code>
      </header>
      <Markdown text={problem} />
      <Markdown text={proof} />
      {test && (
        <details>
          <summary>
            The test, in <code>{test.file}</code>
          </summary>
          <pre>{plain(`${test.code}\n\n${test.output}`)}</pre>
        </details>
      )}
      {patch && (
        <details>
          <summary>The verified fix</summary>
          <pre>{plain(patch)}</pre>
        </details>
      )}
    </section>
  );
}
