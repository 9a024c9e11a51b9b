// What every push must get past, whatever the role: that of finished work, and that of kept work.
import type { Mirror } from "../../git/mirror.ts";
import type { Masker } from "../../vault/mask.ts";
import type { Approval, Objection } from "../machine/outcome.ts";
import type { Push } from "./diffs.ts";
import { largeFiles } from "./large-files.ts";
import { protectedApprovals } from "./protected-paths.ts";
import { scanForSecrets } from "./secrets.ts";

/** Gives a reason that the push cannot be made, or else what people must approve first. */
export async function guardPush(
  mirror: Mirror,
  push: Push,
  { protectedPaths, known }: { protectedPaths: string[]; known: Masker[] },
): Promise<{ objection?: Objection; approvals: Approval[] }> {
  const objecting = async (code: Objection["code"], found: string) => {
    const published = await mirror.mergeBase(push.tip ?? push.baseCommit, push.head);
    const advice =
      "A later commit that deletes it is not enough. " +
      `Run \`git reset --soft ${published}\`, take it out, and commit again.`;
    return {
      objection: { code, problem: `${found}, so nothing was pushed.`, advice },
      approvals: [],
    };
  };

  const tooLarge = await largeFiles(mirror, push);
  if (tooLarge) return objecting("too_large", tooLarge);

  const secrets = await scanForSecrets(mirror, push, known);
  if (secrets.forbidden) return objecting("secret", `There is a secret in ${secrets.forbidden}`);

  const { objection, approvals } = await protectedApprovals(mirror, push, protectedPaths);
  return { objection, approvals: [...secrets.approvals, ...approvals] };
}
