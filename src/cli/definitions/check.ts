import type { Command } from "commander";
import { JSON_OPTION, lazy, repeated } from "../lazy.ts";

export function defineCheck(program: Command): void {
  program
    .command("check")
    .description("show how a repository would be built and tested, and try it")
    .argument("[target]", "a local clone, or OWNER/REPO", ".")
    .option("--replay <N>", "gate the last N commits that changed both source and tests")
    .option("--commit <commit>", "gate this commit; can be repeated", repeated)
    .option("--untested-lines", "also look for lines of those commits that no test holds")
    .option("--allow <host>", "let the sandbox reach this host too; can be repeated", repeated)
    .option(...JSON_OPTION)
    .hook("preAction", (command) => {
      const isGiven = command.getOptionValueSourceWithGlobals("config") === "cli";
      command.setOptionValue("isConfigGiven", isGiven);
    })
    .action(lazy(() => import("../commands/check.ts"), "check"));
}
