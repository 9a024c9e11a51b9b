import * as z from "zod";

/** What a ruleset asks of a branch's name, an address or a commit message. */
export const textPattern = z.object({
  operator: z.string(),
  pattern: z.string(),
  negate: z.boolean().default(false),
});
export type TextPattern = z.infer<typeof textPattern>;

const globs = z.array(z.string());

/** Who says so, as the subject of a sentence: `The ruleset "No binaries"`. */
const fromRule = z.object({ source: z.string() });

/** What makes GitHub refuse a push, or not, by the commits in it. */
export const changeRule = z.discriminatedUnion("kind", [
  fromRule.extend({ kind: z.literal("paths"), globs, except: globs }),
  fromRule.extend({ kind: z.literal("extensions"), extensions: z.array(z.string()) }),
  fromRule.extend({ kind: z.literal("path_length"), most: z.number() }),
  fromRule.extend({ kind: z.literal("file_size"), megabytes: z.number(), except: globs }),
  fromRule.extend({ kind: z.literal("message"), ...textPattern.shape }),
  fromRule.extend({ kind: z.literal("no_merges") }),
  z.object({ kind: z.literal("no_workflows") }),
]);
export type ChangeRule = z.infer<typeof changeRule>;
