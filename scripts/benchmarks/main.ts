import { cpus, totalmem } from "node:os";
import { parseArgs } from "node:util";
import { execa } from "execa";
import { printJson, printTable } from "../../src/cli/terminal.ts";
import { packageFile } from "../../src/config/package-files.ts";
import { dependencies } from "./dependencies.ts";
import { type Figure, medians, timeMs } from "./figure.ts";
import { failover, firstToken } from "./first-token.ts";
import { fleet } from "./fleet.ts";
import { history } from "./history.ts";
import { ingest } from "./ingest.ts";
import { largeRepository } from "./large-repository.ts";
import { monitor } from "./monitor.ts";
import { pullRequest } from "./pull-request.ts";
import { schedules } from "./schedules.ts";
import { start } from "./start.ts";

async function help(): Promise<Figure[]> {
  const node =
    (...args: string[]) =>
    () =>
      timeMs(() => execa(process.execPath, args));
  const [value = 0, baseline] = await medians(
    21,
    node(packageFile("dist/cli/main.js"), "--help"),
    node("-e", "0"),
  );
  return [
    { name: "issuedock --help", unit: "ms", value, baseline, target: { most: 3, ofRatio: true } },
  ];
}

const BENCHMARKS = new Map(
  Object.entries({
    "pull-request": pullRequest,
    start,
    "large-repository": largeRepository,
    dependencies,
    "first-token": firstToken,
    failover,
    ingest,
    monitor,
    fleet,
    history,
    schedules,
    help,
  }),
);

function judge(figure: Figure): Figure & { ratio?: number; met?: boolean } {
  const { value, baseline, target } = figure;
  const ratio = baseline && value / baseline;
  const held = (target?.ofRatio ? ratio : value) ?? Number.NaN;
  return {
    ...figure,
    ratio,
    met: target && held <= (target.most ?? Infinity) && held >= (target.least ?? -Infinity),
  };
}

function row({
  name,
  unit,
  value,
  baseline,
  ratio,
  target,
  met,
}: ReturnType<typeof judge>): string[] {
  const amount = (number: number): string =>
    `${number.toLocaleString("en", { maximumFractionDigits: number < 10 ? 1 : 0 })} ${unit}`;
  const limit =
    target &&
    `${target.most === undefined ? `≥ ${target.least}` : `≤ ${Number(target.most.toPrecision(4))}`}${target.ofRatio ? "×" : ` ${unit}`}`;
  return [
    name,
    amount(value),
    baseline ? amount(baseline) : "",
    ratio ? `${ratio.toFixed(2)}×` : "",
    limit ? `${limit} ${met ? "met" : "MISSED"}` : "",
  ];
}

const { values, positionals } = parseArgs({
  options: { json: { type: "boolean" } },
  allowPositionals: true,
});
const figures: ReturnType<typeof judge>[] = [];

for (const name of positionals.length > 0 ? positionals : BENCHMARKS.keys()) {
  const measure = BENCHMARKS.get(name);
  if (!measure)
    throw new Error(`There is no benchmark "${name}". Use ${[...BENCHMARKS.keys()].join(", ")}.`);
  console.error(`Measuring ${name}…`);
  figures.push(...(await measure()).map(judge));
}

const machine = `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node ${process.versions.node}`;
if (values.json) printJson({ machine, figures });
else printTable([[machine, "MEASURED", "BASELINE", "RATIO", "TARGET"], ...figures.map(row)]);
