// An environment's commands, as a sandbox is to run them.
import type { BuiltEnvironment } from "../environment/built.ts";
import type { Command, Environment } from "../environment/environment.ts";
import type { JobCommand } from "../protocol/jobs.ts";
import type { MeasuredCommand } from "../store/measurement.ts";
import { splitAndChain } from "./and-chain.ts";
import { digest } from "./digest.ts";
import { installerOf } from "./installers/installers.ts";

export interface Step
  extends Pick<MeasuredCommand, "id" | "name" | "purpose" | "cmd" | "folder" | "partOf">,
    Pick<JobCommand, "shell" | "variables" | "collect"> {}

export function bootstrapSteps({ bootstrap }: BuiltEnvironment): Step[] {
  return bootstrap.map((cmd) => ({
    id: digest(["bootstrap", cmd]),
    name: "setup",
    purpose: "install",
    cmd,
    folder: "",
  }));
}

/** `npm ci && npm run build` is taken apart, so that its install can be kept. */
export function setupSteps({ setup }: Environment): Step[] {
  return stepsOf("setup", setup, (run) => {
    const [first = "", ...rest] = splitAndChain(run);
    return installerOf(first) && !installerOf(run) ? [first, ...rest] : [run];
  });
}

export function verifySteps({ verify, testReport }: Environment): Step[] {
  return stepsOf("verify", verify, splitAndChain).map((step) =>
    step.purpose === "test" ? { ...step, collect: { report: testReport } } : step,
  );
}

export function benchSteps(cmd: string, times: number): Step[] {
  return Array.from({ length: times }, (_, at) => ({
    id: `bench-${at}`,
    name: "bench",
    purpose: "bench",
    cmd,
    folder: "",
  }));
}

function stepsOf(
  name: Step["name"],
  commands: Command[],
  split: (run: string) => string[],
): Step[] {
  const seen: string[] = [];

  return commands.flatMap(({ purpose, run, shell, folder, variables }) =>
    split(run).map((cmd) => {
      const identity = digest([name, cmd, folder, variables]);
      seen.push(identity);
      const id = `${identity}-${seen.filter((it) => it === identity).length}`;
      const partOf = cmd === run ? undefined : run;
      return { id, name, purpose, cmd, shell, folder, variables, partOf };
    }),
  );
}
