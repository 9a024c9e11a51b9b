import type { Config } from "../config/schema.ts";
import { PermanentError } from "../errors/errors.ts";
import { Deliveries } from "../store/deliveries.ts";
import type { Store } from "../store/store.ts";
import { SLACK } from "./slack.ts";

/** Owes Slack a plain text. The notifier sends it, with retries, also after a restart. */
export function queueSlackText(
  store: Store,
  config: Config,
  message: { text: string; channel?: string },
): void {
  const { slack } = config.notify;
  if (!slack) throw new PermanentError("Slack is not set up.", "Set `notify.slack` in the config.");
  if (message.channel && slack.webhook_url) {
    throw new PermanentError(
      "An incoming webhook can post only to its own channel.",
      "Leave the channel out, or set `notify.slack.token`.",
    );
  }
  new Deliveries(store.db).add(SLACK, message);
}
