import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { messageOf } from "../errors/errors.ts";
import {
  readGitmodules,
  SUBMODULES_PATH,
  type Submodule,
  submodules,
} from "../protocol/workspace.ts";
import { tail } from "../text/text.ts";
import { askGateway } from "./gateway-request.ts";
import { acrossRestarts, GATEWAY_ALIAS, gitWith } from "./git.ts";
import { paths } from "./paths.ts";

const LIMIT_MINUTES = 5;

const ADVICE =
  "A submodule must be a repository in `repos` that the base branch names, " +
  "or be public, with an https:// URL on a host in `egress`.";

/** Checks out the submodules that can be had, and gives a message for each of the others. */
export async function checkOutSubmodules(gateway: string): Promise<string[]> {
  if (!existsSync(join(paths.checkout, ".gitmodules"))) return [];

  const { body } = await acrossRestarts(() => askGateway("GET", gateway + SUBMODULES_PATH));
  return checkOutIn("", submodules.parse(JSON.parse(String(body))), gateway);
}

async function checkOutIn(folder: string, known: Submodule[], gateway: string): Promise<string[]> {
  const cwd = join(paths.checkout, folder);
  if (!existsSync(join(cwd, ".gitmodules"))) return [];

  let listing: string;
  try {
    listing = await gitWith({ cwd }, "config", "--file=.gitmodules", "--null", "--list");
  } catch (error) {
    return [`Cannot read ${posix.join(folder, ".gitmodules")}: ${messageOf(error)}`];
  }

  const problems: string[] = [];
  for (const { name, path, url } of readGitmodules(listing)) {
    const whole = posix.join(folder, path);
    const { repo, refusal } = known.find((it) => it.path === whole && it.url === url) ?? {};
    const signal = AbortSignal.timeout(LIMIT_MINUTES * 60_000);
    const update = [
      "submodule",
      "--quiet",
      "update",
      "--init",
      "--checkout",

      "--",
      path,
    ];

    try {
      // .gitmodules often goes on naming one that was removed.
      const entry = await gitWith({ cwd }, "ls-files", "--stage", "--", path);
      if (!entry.startsWith("160000")) continue;

      if (repo) {
        const served = `${GATEWAY_ALIAS}submodules/${repo}.git`;
        await gitWith({ cwd }, "config", `submodule.${name}.url`, served);
        await acrossRestarts(() => gitWith({ cwd, signal }, ...update), 3);
      } else if (/^https?:\/\//.test(url)) {
        const env = { http_proxy: gateway, https_proxy: gateway, GIT_ALLOW_PROTOCOL: "http:https" };
        await gitWith({ cwd, signal, env }, ...update);
      } else {
        throw new Error("The sandbox has no login for it.");
      }
      problems.push(...(await checkOutIn(whole, known, gateway)));
    } catch (error) {
      const cause = signal.aborted ? `It took over ${LIMIT_MINUTES} minutes.` : explain(error);
      const advice = repo ? "Check that its commit is on a branch or tag." : (refusal ?? ADVICE);
      problems.push(`The submodule ${whole} (${url}) is not checked out. ${advice}\n${cause}`);
    }
  }
  return problems;
}

function explain(error: unknown): string {
  const said = messageOf(error);
  if (/could not read Username|Authentication failed/.test(said)) return "It needs a login.";
  return /^fatal: .*/m.exec(said.replace(/^git \w+ failed: /, ""))?.[0] ?? tail(said, 300);
}
