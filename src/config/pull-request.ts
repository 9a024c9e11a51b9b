// Whose commits they are, and how the pull request is opened.
import * as z from "zod";
import { readSigningKey } from "./signing-key.ts";
import { section } from "./yaml-file.ts";

const text = z.string().trim().min(1);

export const AUTHOR = /^([^<>\n]+?) *<([^<>\s]+@[^<>\s]+)>$/;

export const pullRequestSettings = {
  commit: section({
    author: text.regex(AUTHOR, 'expected "Name <address>"').optional(),
    /** Absent, it follows the repository. */
    sign_off: z.boolean().optional(),
    signing_key: text
      .refine(
        readSigningKey,
        "expected the contents of a private key from `ssh-keygen -t ed25519`, with no passphrase",
      )
      .optional(),
  }).prefault({}),

  pull_request: section({
    draft: z.boolean().default(false),
    labels: z.array(z.coerce.string().trim().min(1).max(50)).default([]),
    reviewers: z.array(text.transform((login) => login.replace(/^@/, ""))).default([]),
    ask_labeller: z.boolean().default(true),
    delete_branch: z.boolean().default(false),
  }).prefault({}),
};
