import { BaseResults } from "./base-results.ts";
import { Database } from "./database.ts";
import { EventLog, type Mask } from "./events.ts";
import { Inbox } from "./inbox.ts";
import { Meta } from "./meta.ts";
import { Notices } from "./notices.ts";
import { Proofs } from "./proofs.ts";
import { Runs } from "./runs.ts";
import { Spend } from "./spend.ts";

export interface Store {
  db: Database;
  meta: Meta;
  events: EventLog;
  runs: Runs;
  spend: Spend;
  notices: Notices;
  inbox: Inbox;
  proofs: Proofs;
  baseResults: BaseResults;
}

export function openStore(dataDir: string, mask: Mask): Store {
  const db = new Database(dataDir);
  const events = new EventLog(db, mask);
  return {
    db,
    events,
    meta: new Meta(db),
    runs: new Runs(db, events),
    spend: new Spend(db),
    notices: new Notices(db),
    inbox: new Inbox(db, events, mask),
    proofs: new Proofs(db),
    baseResults: new BaseResults(db),
  };
}
