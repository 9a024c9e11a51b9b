import * as z from "zod";
import { clisInUse } from "../../config/agents.ts";
import type { Config } from "../../config/schema.ts";
import { oneOf } from "../../config/units.ts";
import { UsageError } from "../../errors/errors.ts";
import { AGENTS, clisOf } from "../../protocol/agents.ts";
import { connectToEngine } from "../../sandbox/engine/connect.ts";
import { Images } from "../../sandbox/images.ts";
import { checkOptions } from "../client.ts";
import type { Options } from "../lazy.ts";
import { readConfig } from "../project.ts";
import { printJson } from "../terminal.ts";

const buildOptions = z.object({
  from: z.string().optional(),
  agent: z.array(oneOf(AGENTS)).default([]),
});

export async function build(options: Options): Promise<void> {
  const { from, agent: agents } = checkOptions(buildOptions, options);
  // An image is often built where the config's secrets are not at hand.
  const config = agents.length === 0 ? readConfigOrNone(options.config) : undefined;

  const images = new Images(await connectToEngine(), config?.mirrors);
  const named = agents.length > 0 ? agents : (["claude-code"] as const);
  images.useClis(config ? clisInUse(config) : clisOf(named.map((agent) => ({ agent }))));

  const image = await images.ensure(from, console.error);
  if (options.json) printJson({ image });
  else console.log(image);
}

function readConfigOrNone(name: string): Config | undefined {
  try {
    return readConfig(name);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    console.error(
      `${error.message}\nSo the image is built for claude-code. Name others with --agent.`,
    );
    return undefined;
  }
}
