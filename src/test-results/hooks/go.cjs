// Runs `go test` with -json, which alone names the tests that pass, and prints what people expect.
const { spawnSync } = require("node:child_process");
const { startTranscript } = require("./records.cjs");
const { args, parseObject, runProgram } = require("./wrap.cjs");

const MAX_HELD_LINES = 2000;

const flags = [...(process.env.GOFLAGS ?? "").split(" "), ...args];
const hasFlag = (names) =>
  flags.some((it) => new RegExp(`^--?(test\\.)?(${names})(=(?!false)|$)`).test(it));
/** -C must be the first flag, before or after the subcommand. */
const skipFolder = (index) => index + (args[index] === "-C" ? 2 : Number(/^-C=/.test(args[index])));

function runTests(position) {
  const copy = startTranscript("go");
  const note = (event) => copy(`${JSON.stringify(event)}\n`);
  const mode = (hasFlag("json") && "json") || (hasFlag("v") && "verbose") || "quiet";
  const print = (text) => process.stdout.write(text);
  /** The output of each test that has not ended, by package. Only a failure's is of use. */
  const packages = new Map();

  function release(events) {
    for (const event of events) {
      note(event);
      if (mode === "quiet" && !/^(=== [A-Z]+ |PASS\n)/.test(event.Output)) print(event.Output);
    }
  }

  function read(event) {
    const { Action: action, Package: name, Test: test = "" } = event;
    if (!name) return release(event.Output ? [event] : []);
    const held = packages.get(name) ?? new Map();
    packages.set(name, held);

    const events = held.get(test) ?? [];
    if (action === "output") {
      held.set(test, events);
      if (events.push(event) > MAX_HELD_LINES) events.splice(MAX_HELD_LINES / 2, 1);
      return;
    }
    if (/^(pass|fail|skip)$/.test(action)) {
      held.delete(test);
      if (action === "fail") release(test ? events : [...[...held.values()].flat(), ...events]);
      else if (!test) release(events.slice(-1));
    }
    note(event);
  }

  runProgram(["go", ...args.slice(0, position), "-json", ...args.slice(position)], {
    onLine(line) {
      const event = parseObject(line);
      if (!event?.Action) {
        note({ Action: "text", Output: `${line}\n` });
        // A program that asked for JSON must find nothing else on its input.
        return (mode === "json" ? process.stderr : process.stdout).write(`${line}\n`);
      }
      if (mode !== "quiet") print(mode === "json" ? `${line}\n` : (event.Output ?? ""));
      read(event);
    },
    onEnd() {
      const list = ["list", "-e", "-find", "-f", "{{.ImportPath}} {{.Dir}}", ...packages.keys()];
      const { stdout } = spawnSync("go", list, { encoding: "utf8" });
      note({ Action: "folders", Output: stdout ?? "" });
      note({ Action: hasFlag("failfast") ? "end-failfast" : "end" });
    },
  });
}

const subcommand = skipFolder(0);
if (args[subcommand] !== "test" || hasFlag("c|n|h|help|list|bench|fuzz"))
  runProgram(["go", ...args]);
else runTests(skipFolder(subcommand + 1));
