// The rulesets that are in force on a branch.
import * as z from "zod";
import type { Repo } from "./github.ts";
import { unlessRefused } from "./refusals.ts";

const rule = z.object({
  type: z.string(),
  ruleset_id: z.number().optional().catch(undefined),
  parameters: z.record(z.string(), z.unknown()).catch({}),
});

export interface Rule {
  type: string;
  parameters: Record<string, unknown>;
  /** Who says so, as the subject of a sentence. */
  source: string;
}

/** Those that bind the login, with the push rulesets, which hold on every branch. It need not exist. */
export async function rulesOn({ api, params }: Repo, branch: string): Promise<Rule[]> {
  const query = { ...params, per_page: 100 };
  const [listed = [], rulesets = []] = await Promise.all([
    unlessRefused(api.paginate(api.repos.getBranchRules, { ...query, branch })),
    unlessRefused(api.paginate(api.repos.getRepoRulesets, { ...query, targets: "push" })),
  ]);
  const onBranch = parsed(listed);
  const forPushes = rulesets
    .filter(({ target, enforcement }) => target === "push" && enforcement === "active")
    .map(({ id }) => Number(id));

  const ids = new Set([...onBranch.flatMap(({ ruleset_id }) => ruleset_id ?? []), ...forPushes]);
  const binding = [...ids].map(async (ruleset_id) => {
    const { data } =
      (await unlessRefused(api.repos.getRepoRuleset({ ...params, ruleset_id }))) ?? {};
    if (["always", "exempt"].includes(data?.current_user_can_bypass ?? "")) return [];

    const source = `The ruleset "${data?.name ?? ruleset_id}"`;
    const rules =
      data && forPushes.includes(ruleset_id)
        ? parsed(data.rules ?? [])
        : onBranch.filter((it) => it.ruleset_id === ruleset_id);
    return rules.map(({ type, parameters }) => ({ type, parameters, source }));
  });
  return (await Promise.all(binding)).flat();
}

function parsed(rules: unknown[]): z.infer<typeof rule>[] {
  return rules.flatMap((it) => rule.safeParse(it).data ?? []);
}
