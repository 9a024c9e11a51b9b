import type { Command } from "commander";
import { defineCheck } from "./definitions/check.ts";
import { defineFleet } from "./definitions/fleet.ts";
import { defineInbox } from "./definitions/inbox.ts";
import { defineSchedule } from "./definitions/schedule.ts";
import { defineSecrets } from "./definitions/secrets.ts";
import { defineUpkeep } from "./definitions/upkeep.ts";
import { JSON_OPTION, lazy, RUN_ARGUMENT, repeated } from "./lazy.ts";

export function defineCommands(program: Command): void {
  defineRunning(program.commandsGroup("Running:"));
  defineRuns(program.commandsGroup("Runs:"));
  defineInbox(program);
  defineSchedule(program.commandsGroup("The fleet:"));
  defineFleet(program);
  defineUpkeep(program);
  defineSetUp(program.commandsGroup("Setting up:"));
}

function defineRunning(program: Command): void {
  program
    .command("demo")
    .description("take one issue from label to merge, with no account or key")
    .option("--live", "use the real model, with ANTHROPIC_API_KEY")
    .option("--keep", "stay up afterwards, to play with")
    .action(lazy(() => import("./commands/demo.ts"), "demo"));

  program
    .command("serve")
    .description("watch repositories, and run an agent for each labelled issue")
    .option("--repo <OWNER/REPO>", "also watch this repository; can be repeated", repeated)
    .option("--drain", "on SIGTERM or Ctrl-C, let the running agents finish first")
    .action(lazy(() => import("./commands/serve.ts"), "serve"));

  program
    .command("run")
    .description("work on one issue until its pull request is open; Ctrl-C cancels the run")
    .argument("<issue>", "OWNER/REPO#N, or the issue's URL")
    .option("--role <role>", "the role to work in")
    .option("--wait", "stay until the pull request is merged or closed")
    .option("--json", "print the events as JSON Lines")
    .action(lazy(() => import("./commands/run.ts"), "run"));
}

function defineRuns(program: Command): void {
  const runs = () => import("./commands/runs.ts");

  program
    .command("runs")
    .description("list runs, newest first")
    .option("--repo <OWNER/REPO>", "only this repository")
    .option("--issue <N>", "only this issue")
    .option("--state <state>", "only this state")
    .option("--limit <N>", "at most this many", "100")
    .option("--cursor <id>", "only runs before this one")
    .option(...JSON_OPTION)
    .action(lazy(runs, "list"));

  for (const [name, description] of [
    ["show", "show one run"],
    ["cancel", "stop a run and remove its sandbox"],
    ["retry", "queue an ended run or a failed round again, from the work that was kept"],
  ] as const) {
    program
      .command(name)
      .description(description)
      .argument(...RUN_ARGUMENT)
      .option(...JSON_OPTION)
      .action(lazy(runs, name));
  }

  program
    .command("logs")
    .description("print a run's events, or its story")
    .argument(...RUN_ARGUMENT)
    .option("--story", "print what was said and done, with commands, diffs and the gate's verdict")
    .option("--full", "print the story with no output or diff shortened")
    .option("--json", "print JSON Lines")
    .action(lazy(() => import("./commands/logs.ts"), "logs"));

  program
    .command("checkout")
    .description("put a run's work into your own clone, whether it was pushed or not")
    .argument(...RUN_ARGUMENT)
    .option("--into <folder>", "the clone", ".")
    .option("--branch <name>", "the local branch; else the run's own")
    .option("--no-switch", "make the branch, and stay where you are")
    .option(...JSON_OPTION)
    .action(lazy(() => import("./commands/checkout.ts"), "checkout"));

  program
    .command("monitor")
    .description("follow events as they happen")
    .option("--repo <OWNER/REPO>", "only this repository")
    .option("--issue <N>", "only this issue")
    .option("--surface <surfaces>", "operational, cognitive or contextual; separate with commas")
    .option("--type <types>", "only these types; separate with commas")
    .option("--since <seq>", "first replay the events after this one; 0 replays all")
    .option("--json", "print JSON Lines")
    .action(lazy(() => import("./commands/monitor.ts"), "monitor"));

  program
    .command("shell")
    .description("open a shell in a run's sandbox")
    .argument(...RUN_ARGUMENT)
    .argument("[command...]", "run this instead of a shell; put -- before it")
    .action(lazy(() => import("./commands/shell.ts"), "shell"));
}

function defineSetUp(program: Command): void {
  program
    .command("init")
    .description("set up a repository: its labels, a config and the keys")
    .option("--repo <OWNER/REPO>", "the repository, or its URL; else this folder's origin")
    .option("--api-url <url>", "GitHub's API, where it does not follow from the repository's URL")
    .option("--app", "make a GitHub App to log in as, in the browser; an existing config is kept")
    .option("-y, --yes", "ask nothing")
    .option("--force", "replace an existing config")
    .action(lazy(() => import("./commands/init.ts"), "init"));

  defineCheck(program);
  program
    .command("doctor")
    .description("start a sandbox, check the token, model key and disk, and say how to mend each")
    .option(...JSON_OPTION)
    .action(lazy(() => import("./commands/doctor.ts"), "doctor"));

  program
    .command("service")
    .description("print a systemd unit that serves this config, with this install, as this user")
    .action(lazy(() => import("./commands/service.ts"), "service"));

  program
    .command("config")
    .description("work with the config")
    .command("check")
    .description("validate the config, and print the result without secrets")
    .option(...JSON_OPTION)
    .action(lazy(() => import("./commands/config.ts"), "check"));

  program
    .command("image")
    .description("work with the sandbox image")
    .command("build")
    .description("build the sandbox image, if it is missing or stale")
    .option("--from <image>", "build on this glibc image")
    .option("--agent <name>", "build for this agent, and not for those in the config", repeated)
    .option(...JSON_OPTION)
    .action(lazy(() => import("./commands/image.ts"), "build"));

  program
    .command("briefing")
    .description("render a briefing template and print it")
    .option("--template <file>", "the template; else the built-in one")
    .option("--role <role>", "the role", "ralph")
    .option("--issue <N>", "the issue's number", "1")
    .option("--repo <OWNER/REPO>", "the repository", "owner/repo")
    .option("--title <text>", "the issue's title", "(the issue's title)")
    .option("--body <text>", "the issue's text", "(the issue's text)")
    .option(...JSON_OPTION)
    .action(lazy(() => import("./commands/briefing.ts"), "briefing"));

  defineSecrets(program);
}
