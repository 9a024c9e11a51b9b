// Each command's module is loaded only when it runs, so that `--help` starts at once.
import { readFileSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import { Command, CommanderError } from "commander";
import { packageFile } from "../config/package-files.ts";
import { codeOf, explain, UsageError } from "../errors/errors.ts";
import { defineCommands } from "./commands.ts";

// Otherwise V8 spends a fifth of a second of CPU on optimising the HTTP parser of `fetch`.
setFlagsFromString("--liftoff-only");

// On a machine with much memory, V8 lets the heap grow to four times what is live before it collects.
setFlagsFromString("--heap-growing-percent=30");

const { version } = JSON.parse(readFileSync(packageFile("package.json"), "utf8"));

const program = new Command("issuedock")
  .description("Label a GitHub issue, get a tested pull request.")
  .version(version)
  .option("--config <file>", "the config file", "issuedock.yaml")
  .configureHelp({ showGlobalOptions: true })
  .exitOverride();
defineCommands(program);

program.hook("preAction", async () => {
  if (!Object.keys(process.env).some((name) => /^(https?|all)_proxy$/i.test(name))) return;
  const { proxiedFetch } = await import("../gateway/egress/proxied-fetch.ts");
  globalThis.fetch = proxiedFetch;
});

// A reader such as `head` may leave early.
process.stdout.on("error", (error) => process.exit(codeOf(error) === "EPIPE" ? 0 : 1));

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exit(error.exitCode === 0 ? 0 : 2);
  console.error(explain(error));
  process.exit(error instanceof UsageError ? 2 : 1);
}
