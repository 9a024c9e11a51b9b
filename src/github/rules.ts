// The rulesets that are in force on a branch.
import * as z from "zod";
import type { Repo } from "./github.ts";
import { unlessRefused } from "./refusals.ts";

const rule = z.object({
  type: z.string(),
  ruleset_id: z.number().optional().catch(undefined),
  parameters: z
    .object({
      operator: z.string().optional(),
      pattern: z.string().optional(),
      negate: z.boolean().optional(),
      do_not_enforce_on_create: z.boolean().optional(),
    })
    .catch({}),
});
export type Rule = z.infer<typeof rule> & { ruleset: string };

/** Those that bind the login. The branch need not exist. */
export async function rulesOn({ api, params }: Repo, branch: string): Promise<Rule[]> {
  const query = { ...params, branch, per_page: 100 };
  const listed = (await unlessRefused(api.paginate(api.repos.getBranchRules, query))) ?? [];
  const rules = listed.flatMap((it) => rule.safeParse(it).data ?? []);

  const ids = new Set(rules.flatMap(({ ruleset_id }) => ruleset_id ?? []));
  const binding = [...ids].map(async (ruleset_id) => {
    const { data } =
      (await unlessRefused(api.repos.getRepoRuleset({ ...params, ruleset_id }))) ?? {};
    if (["always", "exempt"].includes(data?.current_user_can_bypass ?? "")) return [];

    const ruleset = data?.name ?? String(ruleset_id);
    return rules.filter((it) => it.ruleset_id === ruleset_id).map((it) => ({ ...it, ruleset }));
  });
  return (await Promise.all(binding)).flat();
}

/** Whether `text` breaks a rule with a pattern. One that cannot be judged here is left to GitHub. */
export function breaks(text: string, { parameters }: Rule): boolean {
  const { operator, pattern = "", negate = false } = parameters;
  switch (operator) {
    case "starts_with":
      return text.startsWith(pattern) === negate;
    case "ends_with":
      return text.endsWith(pattern) === negate;
    case "contains":
      return text.includes(pattern) === negate;
    case "regex":
      return matchesRe2(text, pattern) === negate;
    default:
      return false;
  }
}

export function describePattern({ parameters: { operator, pattern, negate } }: Rule): string {
  const verb = { starts_with: "start with", ends_with: "end with", contains: "contain" }[
    operator ?? ""
  ];
  return `must ${negate ? "not " : ""}${verb ?? "match"} "${pattern}"`;
}

/** GitHub's patterns are RE2. The "u" flag refuses what JavaScript would read in another way. */
function matchesRe2(text: string, pattern: string): boolean | undefined {
  const [, flags = "", source = ""] = /^(?:\(\?([ims]+)\))?(.*)$/s.exec(pattern) ?? [];
  try {
    return new RegExp(source.replace(/^\\A/, "^").replace(/\\z$/, "$"), `u${flags}`).test(text);
  } catch {
    return undefined;
  }
}
