import fc from "fast-check";
import { expect, test } from "vitest";
import { entryText } from "../../src/cli/story-text.ts";
import { Story } from "../../src/story/story.ts";
import { timeText } from "../../src/story/time.ts";

const at = (second: number) => new Date(second * 1000).toISOString();
const phase = (name: string, fields = {}) => [
  "run.state",
  { phase: name, role: "ralph", attempt: 1, ...fields },
];
const status = (word: string, detail: string) => ["status", { status: word, detail }];

function tell(...events) {
  const story = new Story();
  for (const [seq, [type, payload]] of events.entries())
    story.add({ seq, ts: at(seq), type, payload });
  return story;
}

test("a command or an edit takes the place of its announcement, also among parallel calls", () => {
  const story = tell(
    phase("preparing"),
    phase("working", { purpose: "task" }),
    status("AWAKENING", "Starting"),
    status("THINKING", "I will look."),
    status("READING", "a.js"),
    ["tool_call", { name: "Read" }],
    status("READING", "b.js"),
    status("ACTING", "npm test"),
    status("CODING", "a.js"),
    ["file_edit", { path: "a.js", action: "modify", diff: "@@ -1 +1 @@\n-a\n+b" }],
    ["log", { level: "info", message: "Still running after 60 s: npm test" }],
    ["command", { cmd: "npm test", exit_code: 1, output: "not ok" }],
    status("ACTING", "npm run lint"),
  );

  expect(story.entries()).toMatchObject([
    { kind: "chapter", title: "ralph begins" },
    { kind: "said", role: "ralph", text: "I will look." },
    { kind: "reads", subjects: ["a.js", "b.js"] },
    { kind: "command", cmd: "npm test", exitCode: 1, output: "not ok" },
    { kind: "edit", path: "a.js", diff: { isCut: false, isSinceCommit: false } },
    { kind: "activity", detail: "npm run lint" },
  ]);
  expect(story.activity).toBe("npm run lint");
});

test("what the gate's sandboxes run or say is not told as the agent's", () => {
  const story = tell(
    phase("verifying"),
    ["command", { cmd: "npm test", exit_code: 1 }],
    status("THINKING", "All is well."),
    ["gate.result", { commit: "one", passed: false, failing: ["adds"], flaky: [] }],
    phase("working", { purpose: "repair" }),
    phase("verifying"),
    ["run.progress", { message: "Trying the base" }],
    ["gate.result", { commit: "two", passed: true, tests: { passed: 1, total: 2 } }],
  );

  expect(story.entries()).toMatchObject([
    { kind: "gate", passed: false, facts: ["Failing: adds"], isLatest: false },
    { title: "ralph repairs what the gate found" },
    { kind: "gate", passed: true, facts: ["Tests that passed: 1 of 2"], isLatest: true },
  ]);
  expect(story.activity).toBe("Trying the base");
});

test("people's messages, answers and reviews stand where they came", () => {
  const story = tell(
    phase("working"),
    ["run.steered", { by: "maintainer", message: "Mind the cents" }],
    ["inbox.opened", { kind: "question", title: "Which way?", detail: "Which way?" }],
    ["inbox.closed", { status: "answered", answer: "Up", decided_by: "maintainer" }],
    phase("review"),
    ["feedback.started", { round: 1, kinds: ["inline", "inline", "check"] }],
    phase("ended", { state: "failed", reason: "It crashed." }),
    phase("queued", { attempt: 2 }),
  );
  const messages = [
    { id: "b", kind: "inline", by: "reviewer", at: at(4.5), body: "Why?", path: "a.js", line: 3 },
    { id: "c", kind: "comment", by: "maintainer", at: at(6.5), body: "/agent retry" },
    { id: "a", kind: "issue", by: "reporter", at: at(0), body: "It is wrong." },
  ];

  expect(story.entries(messages)).toMatchObject([
    { by: "reporter", did: "opened the issue" },
    { kind: "chapter" },
    { by: "maintainer", text: "Mind the cents" },
    { text: "Question: Which way?", detail: undefined },
    { did: "answered", text: "Up" },
    { title: "In review" },
    { by: "reviewer", did: "commented on a.js:3" },
    { text: "Round 1 of feedback: comments on the code and a failed check." },
    { tone: "bad", text: "It crashed." },
    { by: "maintainer", text: "/agent retry" },
    { title: "Attempt 2" },
  ]);
});

test("a time has its date, unless that is today's", () => {
  const [morning, evening, nextDay] = [9, 23, 25].map((hour) =>
    new Date(2026, 2, 2, hour).getTime(),
  );
  expect(timeText(morning, evening)).toBe("09:00:00");
  expect(timeText(morning, nextDay)).toBe("Mar 02 2026 09:00:00");
});

test("a plan and a review are told as their role's words", () => {
  const plan = { summary: "Round once.", steps: [{ description: "Edit" }], risks: ["Refunds"] };
  const review = { verdict: "send_back", comments: ["No test"] };
  const story = tell(
    ["run.output", { role: "planner", plan }],
    ["run.output", { role: "reviewer", review }],
    ["run.output", { role: "ralph", pull_request: {} }],
  );

  expect(story.entries()).toMatchObject([
    { role: "planner", text: "**Plan.** Round once.\n\n1. Edit\n\n**Risks**\n\n- Refunds" },
    { role: "reviewer", text: "**Sent back.**\n\n- No test" },
  ]);
});

test("printed lines are grouped, and none is lost", () => {
  const lines = Array.from({ length: 450 }, (_, n) => `line ${n}`);
  const entries = tell(...lines.map((message) => ["log", { message }])).entries();

  expect(entries.map((it) => it.lines)).toEqual([200, 200, 50]);
  expect(entries.map((it) => it.text).join("\n")).toBe(lines.join("\n"));
});

test("no event of an agent's becomes a person's message or a verdict, or steers a terminal", () => {
  const names = ["status", "detail", "message", "cmd", "output", "exit_code", "path", "diff"];
  const value = fc.oneof(
    fc.jsonValue(),
    fc.constantFrom("THINKING", "READING", "a\u001b[2J\u009b\r\n── In review"),
  );
  const type = fc.constantFrom("status", "log", "error", "command", "file_edit", "constructor");
  const events = fc.array(fc.tuple(type, fc.dictionary(fc.constantFrom(...names), value)));

  fc.assert(
    fc.property(events, (all) => {
      for (const entry of tell(...all).entries()) {
        expect(["message", "gate", "chapter"]).not.toContain(entry.kind);
        const text = entryText(entry, { gate: {}, full: true });
        expect(text).not.toMatch(/^──/m);
        for (const control of ["\u001b[2J", "\u009b", "\r"]) expect(text).not.toContain(control);
      }
    }),
    { seed: 1, numRuns: 200 },
  );
});
