// What every push must get past, whatever the role: that of finished work, and that of kept work.
import type { Mirror } from "../../git/mirror.ts";
import type { ChangeRule } from "../../store/change-rule.ts";
import type { Masker } from "../../vault/mask.ts";
import type { Approval, Objection } from "../machine/outcome.ts";
import { type Push, takeOutAdvice } from "./diffs.ts";
import { breachOfRules } from "./github-rules.ts";
import { largeFiles } from "./large-files.ts";
import { protectedApprovals } from "./protected-paths.ts";
import { scanForSecrets } from "./secrets.ts";

export interface PushLimits {
  protectedPaths: string[];
  known: Masker[];
  /** GitHub's own. */
  rules?: ChangeRule[];
}

/** Gives a reason that the push cannot be made, or else what people must approve first. */
export async function guardPush(
  mirror: Mirror,
  push: Push,
  { protectedPaths, known, rules = [] }: PushLimits,
): Promise<{ objection?: Objection; approvals: Approval[] }> {
  const objecting = async (code: Objection["code"], found: string) => {
    const advice = await takeOutAdvice(mirror, push);
    return {
      objection: { code, problem: `${found}, so nothing was pushed.`, advice },
      approvals: [],
    };
  };

  const tooLarge = await largeFiles(mirror, push);
  if (tooLarge) return objecting("too_large", tooLarge);

  const secrets = await scanForSecrets(mirror, push, known);
  if (secrets.forbidden) return objecting("secret", `There is a secret in ${secrets.forbidden}`);

  // After the secrets, because it quotes paths and messages.
  const breach = await breachOfRules(mirror, push, rules);
  if (breach) return { objection: breach, approvals: [] };

  const { objection, approvals } = await protectedApprovals(mirror, push, protectedPaths);
  return { objection, approvals: [...secrets.approvals, ...approvals] };
}
