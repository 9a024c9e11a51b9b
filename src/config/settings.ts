import * as z from "zod";
import { AGENTS } from "../protocol/agents.ts";
import { environmentSettings, shellCommand } from "./environment.ts";
import { gateSettings } from "./gate.ts";
import { gatewaySettings } from "./gateway.ts";
import { mcpServers } from "./mcp-servers.ts";
import { pullRequestSettings } from "./pull-request.ts";
import { repoName } from "./repo-name.ts";
import { roleSettings } from "./roles.ts";
import { duration, numeric, oneOf, size } from "./units.ts";
import { section } from "./yaml-file.ts";

const text = z.string().trim().min(1);

const timeout = duration.refine((ms) => ms > 0, "must be more than 0");

const branch = text
  .refine(
    (it) => it.includes("{ISSUE_NUMBER}"),
    "must hold {ISSUE_NUMBER}, so that runs do not share it",
  )
  .refine(
    (it) =>
      !/[\s~^:?*[\\{]|\.\.|\/\/|(^|\/)\.|^[-/]|[/.]$|\.lock($|\/)/.test(
        it.replaceAll("{ISSUE_NUMBER}", "1"),
      ),
    "is not a valid git branch name",
  );

/** What a repository may set for itself: how to work, never what it may reach or spend. */
const workSettings = {
  ...environmentSettings,
  bench: shellCommand.optional(),
  memory_file: text
    .transform((path) => path.replace(/^\.\//, ""))
    .refine((path) => !/^\/|(^|\/)\.\.(\/|$)/.test(path), "must be a path in the repository")
    .optional(),
  ...roleSettings,
};

export const repoFile = section(workSettings);
export type RepoFile = z.infer<typeof repoFile>;

/** What `defaults` sets, and each entry of `repos` can set again. */
export const settings = section({
  ...workSettings,
  ...gatewaySettings,
  agent: oneOf(AGENTS).default("claude-code"),
  command: shellCommand.optional(),
  mcp_servers: mcpServers,
  image: text.optional(),
  base: z.coerce.string().trim().min(1).optional(),
  branch: branch.default("feat/issue-{ISSUE_NUMBER}"),
  comments: oneOf(["live", "every-step"]).default("live"),
  repairs: numeric(z.int().min(0)).default(3),
  attempts: numeric(z.int().min(1)).default(5),
  ...gateSettings,
  ...pullRequestSettings,
  feedback: section({
    rounds: numeric(z.int().min(1)).default(5),
    quiet: duration.prefault("5s"),
    ignore_checks: z.array(text).default([]),
    rerun_checks: z.boolean().default(true),
  }).prefault({}),
  auto_merge: z
    .preprocess(
      (it) => (typeof it === "boolean" ? (it ? "squash" : "off") : it),
      oneOf(["off", "squash", "merge", "rebase"]),
    )
    .default("off"),
  /** Each pull request of a trusted author is reviewed, unless it is a draft or from a fork. */
  auto_review: z.boolean().default(false),
  max_sub_issues: numeric(z.int().min(0).max(100)).default(5),
  skill_library: repoName.optional(),
  warm: numeric(z.int().min(0)).default(1),
  snapshots: z.boolean().default(true),
  timeouts: section({
    run: timeout.prefault("1h"),
    idle: timeout.prefault("10m"),
    heartbeat: timeout.prefault("90s"),
    linger: duration.prefault("5m"),
    answer: timeout.prefault("3d"),
    review: timeout.prefault("14d"),
  }).prefault({}),
  limits: section({
    cpus: numeric(z.number().min(0.01)).default(2),
    memory: size.prefault("4g"),
    pids: numeric(z.int().positive()).default(1024),
    disk: size.prefault("20g"),
  }).prefault({}),
  protected_paths: z.array(text).default([".github/**"]),
  trusted_users: z
    .array(text.transform((login) => login.replace(/^@/, "").toLowerCase()))
    .default([]),
});

export type Settings = z.infer<typeof settings>;
