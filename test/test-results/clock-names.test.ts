import { expect, onTestFinished, test, vi } from "vitest";
import { combineReports } from "../../src/test-results/combine.ts";

test.for([
  ["parses[2031-03-04T05:06:07.891]", "parses[(today)T(now)]"],
  ["parses[05:06:07 03/04/2031]", "parses[(now) (today)]"],
  ["parses[2030-03-04 05:06:07]", "parses[2030-03-04 05:06:07]"],
  ["parses[2031-03-04]", "parses[2031-03-04]"],
])("on 4 March 2031, the test %s has the id %s", ([name, id]) => {
  vi.setSystemTime("2031-03-04T05:06:08Z");
  onTestFinished(() => void vi.useRealTimers());
  const report = { runner: "pytest", complete: true, tests: [{ names: [name], status: "passed" }] };

  const run = combineReports([report], { root: "/repo", exitCode: 0 });

  expect(run.tests).toMatchObject([{ id }]);
});
