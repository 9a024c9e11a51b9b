// How what people and bots write is read.
import { expect, test } from "vitest";
import { readCommand, readComment, resemblesCommand } from "../../src/runs/intake/command-text.ts";
import { inlineAsks, reviewAsks } from "../../src/runs/intake/requests-in-reviews.ts";

const MAIL =
  "On Tue, 3 Nov 2026 at 10:02, dock[bot] <notifications@example.com>\r\nwrote:\r\n\r\n> /agent stop";

test.for([
  [" /Agent STOP\r\n", "stop", ""],
  ["/agent stop please!", "stop", ""],
  ["/agent stop\nWrong issue", "stop", "Wrong issue"],
  ["/agent stop using floats", "say", "stop using floats"],
  ["/agent approve, thanks", "approve", "thanks"],
  ["/agent approve 👍", "approve", ""],
  ["/agent approve only if it is safe", "say", "approve only if it is safe"],
  ["/agent reject: too broad", "reject", "too broad"],
  ["/agent rejected orders need a test", "say", "rejected orders need a test"],
  ["/agent retry with v2", "retry", "with v2"],
  ["/agent /release 2.0", "say", "/release 2.0"],
  ["/agent\nuse `a` here", "say", "use `a` here"],
  [`/agent retry\r\n\r\n${MAIL}`, "retry", ""],
  ["/agent yes\n\nAm 3.11.2026 um 10:02 schrieb dock <a@example.com>:\n> Round?", "say", "yes"],
  ["/agent retry\n\nSent from my iPhone", "retry", ""],
  ["/agent retry\n-- \nA signature", "retry", ""],
  ["/agent retry\n\nFrom: dock\nSent: Tuesday\n\nOld text", "retry", ""],
  ["<div dir=ltr>/agent&nbsp;retry<br></div>", "retry", ""],
  ["> Comment `/agent approve`, or reject\n\n/agent approve", "approve", ""],
  ["Thanks!\n/agent retry", "retry", ""],
  ["\ufeff\u200b/agent\u00a0stop", "stop", ""],
  ["`/agent retry`.", "retry", ""],
  ["**/agent stop**", "stop", ""],
  ["```\n/agent retry\n```", "retry", ""],
  ["@dock[bot] /agent stop", "stop", ""],
  ["\\/agent stop", "stop", ""],
  ["Above\n____________\n/agent stop", "stop", ""],
  ["/agent use\n```sql\n--\n```\nhere", "say", "use\n```sql\n--\n```\nhere"],
])("%j is the command %s", ([body, word, text]) => {
  expect(readCommand(body)).toEqual({ word, text });
});

test.for([
  ["/agent", true],
  ["Above\n--\n/agent stop", true],
  ["/agents stop", true],
  ["/agnet stop", true],
  ["/ agent stop", true],
  ["@agent stop", true],
  ["Try /agent stop", true],
  ["`/agent stop` cancels the run", true],
  ["> /agent stop", true],
  ["> /agent stop\n\nWhy did you?", false],
  ["The log says:\n```\n/agent stop\n```", false],
  [`Thanks\n\n${MAIL}`, false],
  ["See src/agent and /agent/main.ts, or /agent.ts", false],
  ["/approve", false],
  ["/assign me", false],
  ["<!--\n/agent stop\n-->", false],
])("%j is no command, and whether it gets a hint is %s", ([body, isHinted]) => {
  expect([readCommand(body), resemblesCommand(body)]).toEqual([undefined, isHinted]);
});

test("a quote above a command goes along with it", () => {
  expect(readComment("> It leaks\n\n/agent fix this").message).toMatch(/^fix this.*> It leaks$/s);
});

const ours = (body) => ({ body: `<!-- issuedock:1 -->\n${body}`, byBot: true });
const finding = { body: "This leaks.", byBot: true };

test.for([
  ["Thanks!", [finding, ours("Fixed.")], false],
  ["@dock thank you for the quick fix 🙏 LGTM", [finding, ours("Fixed.")], false],
  ["👍", [finding, ours("Fixed.")], false],
  ["Nice catch", [], false],
  ["/agent stop", [], false],
  ["/agnet stop", [], false],
  ["/agent retry the request on a 503", [], true],
  ["ok", [finding, ours("Shall I rename it too?")], true],
  ["Agreed", [finding], true],
  ["Thanks, but it still leaks", [finding, ours("Fixed.")], true],
  ["Not great", [], true],
  ["Better?", [], true],
  ["👎", [], true],
  ["这里有问题", [], true],
  ["```suggestion\nok\n```", [], true],
])("a person's %j after %j asks for a round: %s", ([body, earlier, expected]) => {
  expect(inlineAsks({ body, byBot: false }, earlier)).toBe(expected);
});

test.for([
  ["Vielen Dank, sieht gut aus!", false],
  ["Merci beaucoup, très bien 👏", false],
  ["¡Muchas gracias! Perfecto.", false],
  ["Dziękuję", false],
  ["Teşekkürler, eline sağlık", false],
  ["Спасибо большое)", false],
  ["好的，谢谢！", false],
  ["修正ありがとうございます。確認しました🙇", false],
  ["감사합니다~", false],
  ["شكراً جزيلاً", false],
  ["Danke, aber es leckt noch", true],
  ["Pas parfait", true],
  ["不是很好", true],
  ["完美？", true],
  ["super", true],
  ["primary", true],
])("%j after the agent's reply asks for a round: %s", ([body, expected]) => {
  expect(inlineAsks({ body, byBot: false }, [finding, ours("Fixed.")])).toBe(expected);
});

test("a bot's finding asks for a round, and none of its replies does", () => {
  const reply = { body: "Confirmed. Shall I open an issue for the rest?", byBot: true };
  expect([inlineAsks(finding, []), inlineAsks(reply, [finding, ours("Fixed.")])]).toEqual([
    true,
    false,
  ]);
});

test.for([
  ["COMMENTED", "Looks good to me, thanks", false, false],
  ["COMMENTED", "Copilot reviewed 2 files and generated no comments.", true, false],
  ["APPROVED", "A fine change, although long", false, false],
  ["APPROVED", "/agent also add a test", false, true],
  ["CHANGES_REQUESTED", "/agent stop", false, false],
  ["COMMENTED", "Is zero handled?", false, true],
])("a review that %s with %j, by a bot %s, asks for a round: %s", ([state, body, byBot, asks]) => {
  expect(reviewAsks({ state, body, byBot })).toBe(asks);
});
