// How what people and programs write is read.
import { expect, test } from "vitest";
import { readCommand } from "../../src/runs/intake/commands.ts";

test.for([
  [" /Agent STOP\r\n", "stop", ""],
  ["/agent stop please!", "stop", ""],
  ["/agent stop\nWrong issue", "stop", "Wrong issue"],
  ["/agent stop using floats", "say", "stop using floats"],
  ["/agent approve, thanks", "approve", "thanks"],
  ["/agent approve only if it is safe", "say", "approve only if it is safe"],
  ["/agent reject: too broad", "reject", "too broad"],
  ["/agent rejected orders need a test", "say", "rejected orders need a test"],
  ["/agent retry with v2", "retry", "with v2"],
  ["/agent /release 2.0", "say", "/release 2.0"],
])("%j is the command %s", ([body, word, text]) => {
  expect(readCommand(body)).toEqual({ word, text });
});

test.for(["> /agent stop", "/agents stop", "/agent", "Try /agent stop"])("%j is none", (body) => {
  expect(readCommand(body)).toBeUndefined();
});
