import * as z from "zod";
import type { SlackConfig } from "../config/notify.ts";
import type { Store } from "../store/store.ts";
import { clip, parseJson } from "../text/text.ts";
import { describeEvent } from "./describe.ts";
import { post, Rejected, type Target } from "./target.ts";

export const SLACK = "slack";

/** Slack cuts a message at 40,000 characters, and escaping makes one up to five times longer. */
const MAX_TEXT = 7900;

/** Errors about one message. Any other may pass, or be mended in the config. */
const REJECTIONS = /^(msg_too_long|no_text|invalid_arguments|cannot_reply_to_message)$/;

/** In a channel that one message named, these too must not hold up the usual channel's messages. */
const CHANNEL_ERRORS = /channel|archived|restricted_action/;

const ADVICE: Record<string, string> = {
  not_in_channel: "Invite the app to the channel",
  channel_not_found: "Check the channel, and invite the app to it",
  invalid_auth: "Check notify.slack.token",
  missing_scope: 'Give the app the "chat:write" scope',
};

const slackMessage = z.object({
  text: z.string(),
  /** The run whose thread it belongs to. */
  run: z.string().optional(),
  /** Says which run it is about, where no thread does. */
  heading: z.string().optional(),
  /** A person is needed, so it also shows in the channel. */
  urgent: z.boolean().optional(),
  channel: z.string().optional(),
});
type SlackMessage = z.infer<typeof slackMessage>;

const slackAnswer = z.object({
  ok: z.boolean(),
  error: z.string().optional(),
  ts: z.string().optional(),
});

export function slackTarget(slack: SlackConfig, store: Store): Target {
  return {
    key: SLACK,
    name: "Slack",
    events: slack.events,
    messageFor: (event) => describeEvent(event, store),

    async send(delivery) {
      const message = slackMessage.parse(JSON.parse(delivery.message));
      if (!slack.webhook_url) return postInThread(message, slack, store);

      const body = JSON.stringify(asPlainText(message.heading, message.text));
      const answer = slackAnswer.safeParse(parseJson(await post(slack.webhook_url, {}, body)));
      if (answer.success) check(answer.data);
    },
  };
}

async function postInThread(
  { text, run, heading, urgent, channel: chosen }: SlackMessage,
  { api_url, token, channel: usual }: SlackConfig,
  { slackThreads }: Store,
): Promise<void> {
  const channel = chosen ?? usual;
  const thread = run ? slackThreads.get(run, channel ?? "") : undefined;

  const body = JSON.stringify({
    channel,
    ...asPlainText(thread ? undefined : heading, text),
    ...(thread && { thread_ts: thread, reply_broadcast: urgent ?? false }),
  });
  const headers = { authorization: `Bearer ${token}` };
  const answer = await post(`${api_url}/chat.postMessage`, headers, body);

  const { data } = slackAnswer.safeParse(parseJson(answer));
  if (!data) throw new Error("its answer is not one of Slack's. Check notify.slack.api_url");
  check(data, channel !== usual);

  // Where only some events are chosen, a run's first message may be any of them.
  if (run && !thread && data.ts) {
    slackThreads.set(run, channel ?? "", data.ts);
  }
}

/** Slack answers 200 to nearly everything, and says in the body whether it worked. */
function check({ ok, error = "unknown" }: z.infer<typeof slackAnswer>, isElsewhere = false): void {
  if (ok) return;
  const problem = [`it answered "${clip(error, 100)}"`, ADVICE[error]].filter(Boolean).join(". ");
  const isFinal = REJECTIONS.test(error) || (isElsewhere && CHANNEL_ERRORS.test(error));
  throw isFinal ? new Rejected(problem) : new Error(problem);
}

/** Mentions and disguised links need "<", markup is off, and no link is fetched for a preview. */
function asPlainText(...lines: (string | undefined)[]): object {
  const text = clip(lines.filter(Boolean).join("\n"), MAX_TEXT)
    .replace(/\p{Bidi_Control}/gu, "")
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replaceAll(">", "&gt;");
  return { text, mrkdwn: false, link_names: false, unfurl_links: false, unfurl_media: false };
}
