// What an agent is told of the gate. All that a repository or a test wrote is marked as data.
import { stripVTControlCharacters } from "node:util";
import { asData } from "../../briefing/as-data.ts";
import type { AlreadyRed } from "../../provisioning/base-results.ts";
import type { GateReport, ReportedCommand } from "../../store/gate-report.ts";
import { paragraphs, tail } from "../../text/text.ts";
import { describeBench } from "../bench.ts";
import { failuresIn, howItEnded, lines, short } from "./phrases.ts";

const MAX_EXPLAINED = 15;
const MAX_COMMANDS = 3;
const MAX_OUTPUT = 12_000;
const MAX_OUTPUT_BESIDE_TESTS = 1500;

const ON_BASE = {
  passed: "passes on the base",
  flaky: "flaky on the base, but it failed each time here",
  failed: "also fails on the base",
};

/** For a report that did not pass. */
export function repairPrompt(report: GateReport): string {
  const { failing, vanished, alreadyRed, deniedHosts, bench } = report;
  const commands = failuresIn(report);
  if (commands.length === 0 && bench) {
    return `# The benchmark got worse

The benchmark is over 10% worse: ${describeBench(bench)}.

Find the cause and fix it, without changing what the benchmark measures.`;
  }

  const shown = commands.slice(0, MAX_COMMANDS);
  return paragraphs(
    "# The checks failed",
    "This is what happened in a fresh checkout of your last commit.",
    failing.count > 0 && `These fail:\n\n${data(failingTests(report))}`,
    vanished.count > 0 &&
      `These pass on the base, and now are skipped or have no result. Make them run again:\n\n${data(lines(vanished))}`,
    ...shown.map((command) => describeFailure(command, report, MAX_OUTPUT / shown.length)),
    alreadyRed.count > 0 &&
      `These already fail on the base, and are not held against you:\n\n${data(lines(alreadyRed))}`,
    deniedHosts.length > 0 &&
      `The sandbox was not allowed to reach these hosts:\n\n${data(deniedHosts.join("\n"))}`,
    `Find the cause and fix it, without weakening a test. If it passes for you, look for a file that is
ignored or a tool that only your sandbox has. End with a summary of the whole change.`,
  );
}

/** For the briefing. `base` is the commit that the agent begins from. */
export function alreadyRedText(red: AlreadyRed | undefined, base: string, strict: boolean): string {
  if (!red) return "";
  const { commit, tests, commands } = red;
  const place = commit === base ? "the base" : "another commit of the base branch";

  return paragraphs(
    "# Already failing",
    `The checks were run on ${place} (${short(commit)}), without your work.`,
    tests.count > 0 && `These tests failed:\n\n${data(lines(tests))}`,
    tests.count > 0 &&
      !strict &&
      "A test that fails on the base is not held against you. Leave it alone, unless the issue is about it.",
    commands.length > 0 &&
      `These commands failed, with no failing test to show for it:\n\n${data(commands.join("\n"))}`,
    commands.length > 0 &&
      !strict &&
      "A test command that gives no result for each test has to exit with 0 on your commit.",
    strict && "This repository demands that every check exits with 0 on your commit.",
  );
}

/** Each with its message, as far as there is room. */
export function failingTests({ failing }: GateReport): string {
  const explained = failing.items.map(({ id, kind, message, onBase }, at) => {
    const notes = [kind === "load" && "could not be loaded", onBase && ON_BASE[onBase]];
    const note = notes.filter(Boolean).join("; ");
    const cause = at < MAX_EXPLAINED && message ? `\n${message.replace(/^/gm, "    ")}\n` : "";
    return `${id}${note && ` (${note})`}${cause}`;
  });
  return lines({ count: failing.count, items: explained });
}

function describeFailure(command: ReportedCommand, report: GateReport, room: number): string {
  const { cmd, folder, output, stopped, tests } = command;
  const isExplained = !stopped && tests?.complete && tests.failed > 0 && report.failing.count > 0;
  const end = tail(output, isExplained ? MAX_OUTPUT_BESIDE_TESTS : Math.floor(room));
  const transcript = `${folder && `${folder} `}$ ${cmd}\n${end}`;

  return paragraphs(
    `This command ${howItEnded(command)}. Here it is, with the end of its output:`,
    data(transcript),
    stopped && "Look for a test that never ends, or for a server or timer that is left running.",
    tests?.complete === false &&
      !stopped &&
      "Its runner stopped early, so some tests may not have been run.",
  );
}

function data(text: string): string {
  return asData("output", undefined, stripVTControlCharacters(text));
}
