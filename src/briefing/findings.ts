// The findings that a reviewer hands in.

import * as z from "zod";
import type { Claim } from "../store/findings.ts";

/** Each costs up to three runs of the tests. */
const MAX_FINDINGS = 10;

const path = z
  .string()
  .trim()
  .min(1)
  .max(300)
  .transform((it) => it.replace(/^(\.\/)+/, ""))
  .refine(
    (it) => !/(^|\/)(\.{0,2}|\.git)(\/|$)|[\\\p{Cc}]/iu.test(it),
    "must be a file's path from the root of the repository",
  );
const lineNumber = z.int().min(1).max(10_000_000);
const source = z.string().max(6000);

const finding = z
  .object({
    file: path,
    line: lineNumber,
    end_line: lineNumber.nullish(),
    title: z.string().trim().min(1).max(120),
    problem: z.string().trim().min(1).max(2000),
    test: z.object({ file: path, code: source.min(1) }).nullish(),
    fix: z
      .array(z.object({ file: path, old: source.min(1), new: source }))
      .max(5)
      .nullish(),
  })
  .transform(
    ({ line, end_line, title, test, fix, ...rest }): Claim => ({
      ...rest,
      ...{ line: Math.min(line, end_line ?? line), endLine: Math.max(line, end_line ?? line) },
      ...{ title: title.replace(/\s+/g, " "), test: test ?? undefined, fix: fix ?? undefined },
    }),
  );

export const findings = z.array(finding).max(MAX_FINDINGS);

export const FINDINGS_GUIDE = `A finding is one thing that goes wrong: where, a short \`title\`, and the \`problem\`, with the input that
brings it about. Your word for it counts for nothing. Its \`test\` is added to a fresh checkout, and the
repository's own test command is run. The finding is confirmed only if that test fails on an assertion.
It is dropped if the test passes, and without a test it is marked as not confirmed.

- \`test.code\` is one small test of the right behaviour. Where \`test.file\` exists, the code is added at its
  end. Otherwise it is all of a new file, which must be named so that the test command finds it.
- If the fault is a crash, catch it and assert that there was none: an error confirms nothing.
  In Rust, use \`assert_eq!\`, or \`assert!\` with no message: one with a message reads as a crash.
- \`fix\` replaces each \`old\` text, which must be in its file exactly once, with \`new\`. It is offered only
  if the test passes with it, and no other test stops passing.
- Run each test yourself first, without the fix and with it.`;
