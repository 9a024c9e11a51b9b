// What an agent is told of its sandbox, and of what it may still spend.
import { formatDuration, formatUsd } from "../config/units.ts";
import type { BuiltEnvironment } from "../environment/built.ts";
import { listed } from "./as-data.ts";
import { asScript } from "./as-script.ts";

export function environmentText({ environment, versions }: BuiltEnvironment): string {
  const { setup, services, variables } = environment;
  const tools = Object.entries(versions).map(([name, version]) => `${name} ${version}`);

  return [
    tools.length > 0 &&
      `- Installed: ${tools.join(", ")}. You are not root, and cannot add system packages.`,
    setup.length > 0 && `- \`${asScript(setup)}\` has been run.`,
    ...services.map(({ kind, port, user, database }) => {
      const details = [user && `user \`${user}\``, database && `database \`${database}\``].filter(
        Boolean,
      );
      return `- ${kind} is running on localhost:${port}${details.length > 0 ? `, with ${details.join(" and ")}` : ""}.`;
    }),
    variables.length > 0 && `- Set for the project: ${listed(variables.map(({ name }) => name))}.`,
  ]
    .filter(Boolean)
    .join("\n");
}

export function allowanceText({ usdLeft, msLeft }: { usdLeft: number; msLeft: number }): string {
  const minutes = Math.max(1, Math.floor(msLeft / 60_000));
  return `# Your budget

You have ${formatUsd(Math.max(0, usdLeft))} of model calls and ${formatDuration(minutes * 60_000)} left, which the checks after your turn share. At either limit you are stopped.`;
}
