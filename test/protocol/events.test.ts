import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { agentEvent, parseEventLine } from "../../src/protocol/events.ts";
import { LineReader } from "../../src/protocol/lines.ts";
import { countTests } from "../../src/test-results/counts.ts";
import { fixture } from "../support/folder.ts";
import { holds } from "../support/property.ts";

function linesOf(chunks, max = 10_000) {
  const lines = [];
  const reader = new LineReader(max, {
    line: (text) => lines.push(text),
    tooLong: () => lines.push("(too long)"),
  });
  for (const chunk of chunks) reader.push(chunk);
  reader.flush();
  return lines;
}

const sample = readFileSync(fixture("agent_events.jsonl"), "utf8");
const eventsIn = (bytes) => linesOf([bytes]).map((line) => parseEventLine(line).event);

test("every shape that agents write is read", () => {
  expect(eventsIn(Buffer.from(sample))).toEqual([
    {
      type: "status",
      payload: { status: "READING", detail: "Reading the issue" },
      ts: "2026-03-11T12:00:00.000Z",
    },
    { type: "heartbeat", payload: { status: "THINKING", detail: "a heartbeat has no type" } },
    {
      type: "log",
      payload: { level: "info", message: "older agents put text in line, with no payload" },
      ts: "2026-03-11T12:00:01.000Z",
    },
    {
      type: "status",
      payload: { status: "CODING", detail: "flat, with epoch seconds" },
      ts: "2026-03-11T12:00:02.000Z",
    },
    {
      type: "error",
      payload: { code: "bad_event", message: expect.stringContaining('an "unescaped" quote') },
    },
    { type: "file_edit", payload: { path: "src/größe.ts", action: "modify" } },
    { type: "command", payload: { cmd: "npm test", exit_code: 1 } },
    { type: "error", payload: { message: "advisory only: the run goes on", code: 3 } },
    { type: "test_run", payload: { passed: 5, total: 8, duration_s: 12 } },
    { type: "metric", payload: { tests_passed: 5, tests_total: 8, files_changed: 3 } },
  ]);
});

test.for([
  ["a byte-order mark", Buffer.from(`\ufeff${sample}`)],
  ["CRLF", Buffer.from(sample.replaceAll("\n", "\r\n"))],
  ["UTF-16", Buffer.from(`\ufeff${sample}`, "utf16le")],
  ["UTF-16, big-endian and unmarked", Buffer.from(sample, "utf16le").swap16()],
])("a log with %s gives the same events", ([, bytes]) => {
  expect(eventsIn(bytes)).toEqual(eventsIn(Buffer.from(sample)));
});

test("lines come out whole wherever the bytes are cut", () => {
  const line = fc.string({ unit: "grapheme" }).map((text) => JSON.stringify(text));
  holds(
    fc.property(fc.array(line), fc.array(fc.nat(200)), (lines, cuts) => {
      const bytes = Buffer.from(lines.join("\n"));
      const at = [0, ...cuts.sort((a, b) => a - b), Number.POSITIVE_INFINITY];
      expect(linesOf(at.slice(1).map((end, index) => bytes.subarray(at[index], end)))).toEqual(
        lines,
      );
    }),
  );
});

test("a line that is too long is reported once, and the next is kept", () => {
  expect(linesOf(["a\nxxxx", "xxxxxx", "xxxxxx\nb"].map(Buffer.from), 5)).toEqual([
    "a",
    "(too long)",
    "b",
  ]);
});

test("whatever an agent writes gives an event that the orchestrator accepts", () => {
  const loose = fc.record(
    {
      type: fc.oneof(fc.constant("log"), fc.jsonValue()),
      payload: fc.jsonValue(),
      ts: fc.jsonValue(),
    },
    { requiredKeys: [] },
  );
  holds(
    fc.property(fc.oneof(fc.string(), loose.map(JSON.stringify)), (line) => {
      expect(agentEvent.safeParse(parseEventLine(line).event).success).toBe(true);
    }),
  );
  expect(
    parseEventLine(`{"type":"log","a":${"[".repeat(9000)}${"]".repeat(9000)}}`).problem,
  ).toContain("nested");
});

test.for([
  ["# pass 3\n# fail 1", { passed: 3, total: 4 }],
  [" Test Files  1 passed (1)\n      Tests  2 failed | 5 passed (7)", { passed: 5, total: 7 }],
  ["=== 1 failed, 9 passed in 0.1s ===", { passed: 9, total: 10 }],
  [
    "test result: ok. 2 passed; 0 failed;\ntest result: ok. 3 passed; 0 failed;",
    { passed: 5, total: 5 },
  ],
  ["--- PASS: TestA\n--- FAIL: TestB", { passed: 1, total: 2 }],
  ["all fine", undefined],
])("test counts are read from %j", ([output, counts]) => {
  expect(countTests(output)).toEqual(counts);
});
