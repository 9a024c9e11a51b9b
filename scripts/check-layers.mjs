// Fails when a folder of src/ imports from one above it. docs/architecture.md says what each holds.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** From the top down. */
const LAYERS = [
  "cli",
  "dashboard",
  "api",
  "telemetry",
  "reports",
  "upkeep",
  "runs",
  "schedules",
  "notify",
  "gate",
  "provisioning",
  "toolchains",
  "jobs",
  "gateway",
  "briefing",
  "github",
  "git",
  "sandbox",
  "vault",
  "store",
  "environment",
  "config",
  "demo",
  "runner",
  "story",
  "protocol",
  "test-results",
  "concurrency",
  "text",
  "errors",
];

/** Programs of their own, which only these folders may import. */
const IMPORTERS = { dashboard: [], runner: [], demo: ["cli"] };

const problems = [];
for (const file of readdirSync("src", { recursive: true }).filter((it) => /\.tsx?$/.test(it))) {
  const [from] = file.split("/");
  if (!LAYERS.includes(from)) problems.push(`src/${file}: add "${from}" to the list of layers.`);

  const source = readFileSync(join("src", file), "utf8");
  for (const [, path] of source.matchAll(/(?:from |import ?\(?)"(\.[^"]+\.tsx?)"/g)) {
    const [to] = join(dirname(file), path).split("/");
    const isAllowed = IMPORTERS[to]?.includes(from) ?? LAYERS.indexOf(to) > LAYERS.indexOf(from);
    if (to !== from && !isAllowed) problems.push(`src/${file}: ${from}/ may not import ${to}/.`);
  }
}

for (const problem of problems) console.error(problem);
process.exit(problems.length > 0 ? 1 : 0);
