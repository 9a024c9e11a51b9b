import { gateOf } from "../../api/operations/gate.ts";
import { messagesOf } from "../../api/operations/messages.ts";
import { findRun } from "../../api/operations/runs.ts";
import { UsageError } from "../../errors/errors.ts";
import { Story } from "../../story/story.ts";
import { printEvent } from "../event-line.ts";
import type { Options } from "../lazy.ts";
import { Project } from "../project.ts";
import { entryText } from "../story-text.ts";

export function logs(options: Options & { story?: boolean; full?: boolean }, name: string): void {
  const { config, json, full = false } = options;
  const story = options.story || full ? new Story() : undefined;
  if (story && json)
    throw new UsageError("The story is for reading. Leave out --json, or --story.");

  const { store, masker } = new Project(config);
  const run = findRun(store, name);
  for (const page of store.events.pages({ run: run.id })) {
    for (const event of page) story ? story.add(event) : printEvent(event, json);
  }
  if (!story) return;

  const gate = masker.data(gateOf(run));
  let endsBlank = true;
  for (const entry of story.entries(masker.data(messagesOf(run, store)))) {
    // Some entries stand between blank lines, and two in a row share one.
    const text = entryText(entry, { gate, full });
    console.log(endsBlank ? text.replace(/^\n/, "") : text);
    endsBlank = text.endsWith("\n");
  }
}
