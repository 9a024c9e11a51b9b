import { Attachments } from "./attachments.ts";
import { BaseResults } from "./base-results.ts";
import { Database } from "./database.ts";
import { EventLog, type Mask } from "./events.ts";
import { Inbox } from "./inbox.ts";
import { Meta } from "./meta.ts";
import { Notices } from "./notices.ts";
import { Passes } from "./passes.ts";
import { Proofs } from "./proofs.ts";
import { RunHistory } from "./run-history.ts";
import { Runs } from "./runs.ts";
import { SlackThreads } from "./slack-threads.ts";
import { Spend } from "./spend.ts";

export interface Store {
  db: Database;
  /** Hides secrets in what is about to be stored. */
  mask: Mask;
  meta: Meta;
  events: EventLog;
  runs: Runs;
  history: RunHistory;
  attachments: Attachments;
  spend: Spend;
  notices: Notices;
  inbox: Inbox;
  passes: Passes;
  slackThreads: SlackThreads;
  proofs: Proofs;
  baseResults: BaseResults;
}

export function openStore(dataDir: string, mask: Mask): Store {
  const db = new Database(dataDir);
  const events = new EventLog(db, mask);
  return {
    db,
    mask,
    events,
    meta: new Meta(db),
    runs: new Runs(db, events),
    attachments: new Attachments(db),
    history: new RunHistory(db),
    passes: new Passes(db),
    slackThreads: new SlackThreads(db),
    spend: new Spend(db),
    notices: new Notices(db),
    inbox: new Inbox(db, events, mask),
    proofs: new Proofs(db),
    baseResults: new BaseResults(db),
  };
}
