import type { VNode } from "preact";
import { useMemo, useRef } from "preact/hooks";
import type { StoredEvent } from "../../../../protocol/events.ts";
import { type Entry, isReportOf } from "../../../../story/entry.ts";
import { Story } from "../../../../story/story.ts";
import { call } from "../../../data/request.ts";
import type { Gate, Messages, Run } from "../../../data/shapes.ts";
import { useAction } from "../../../data/use-data.ts";
import { describePhase, plain } from "../../../format.ts";
import { MessageForm } from "../../../parts/controls.tsx";
import { Dot, toneOf } from "../../../parts/marks.tsx";
import { Problem } from "../../../parts/page.tsx";
import { EntryView } from "./entries.tsx";
import { useEntryWindow } from "./use-window.ts";

interface Props {
  run: Run;
  /** The list only ever grows. */
  events: StoredEvent[];
  messages: Messages["messages"] | undefined;
  gate: Gate | undefined;
}

export function StoryPanel({ run, events, messages, gate }: Props): VNode {
  const told = useRef({ story: new Story(), events: 0 }).current;
  const entries = useMemo(() => {
    for (const event of events.slice(told.events)) told.story.add(event);
    told.events = events.length;
    return told.story.entries(messages);
  }, [events, messages]);

  const view = useEntryWindow(entries.length);
  const later = entries.length - view.end;

  return (
    <section class="story" aria-label="Story">
      {view.start > 0 && (
        <div class="controls more">
          <button type="button" onClick={view.showEarlier}>
            Show earlier
          </button>
          <button type="button" onClick={view.goToStart}>
            Go to the start
          </button>
        </div>
      )}
      <ol>
        {entries.slice(view.start, view.end).map((entry) => (
          <Row
            key={entry.id}
            entry={entry}
            report={gate && isReportOf(entry, gate) ? gate : undefined}
          />
        ))}
      </ol>
      {later > 0 && (
        <button type="button" class="more" onClick={view.showLater}>
          Show later
        </button>
      )}
      <footer class={run.ended_at ? "" : "live"}>
        {!view.isAtEnd && (
          <button type="button" class="latest" onClick={view.goToEnd}>
            ↓ Latest
          </button>
        )}
        {!run.ended_at && <Reply run={run} activity={told.story.activity} onSent={view.goToEnd} />}
      </footer>
    </section>
  );
}

/** An entry that has not changed is not drawn again. */
function Row({ entry, report }: { entry: Entry; report: Gate | undefined }): VNode {
  return useMemo(
    () => (
      <li>
        <EntryView entry={entry} report={report} />
      </li>
    ),
    [entry, report],
  );
}

function Reply(props: { run: Run; activity: string; onSent(): void }): VNode {
  const { run, activity, onSent } = props;
  const action = useAction();
  const send = (message: string): Promise<void> =>
    call("POST", `/api/runs/${run.id}/steer`, { message }).then(onSent);

  return (
    <>
      <p class="clip muted">
        <Dot tone={toneOf(run.state)}>{describePhase(run)}</Dot>
        {activity && ` · ${plain(activity).slice(0, 300)}`}
      </p>
      <Problem error={action.error} />
      <MessageForm
        name="Reply to the agent"
        placeholder="Reply to the agent"
        verb="Send"
        action={action}
        send={send}
      />
    </>
  );
}
