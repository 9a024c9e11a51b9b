import * as z from "zod";
import { repoName } from "../../config/repo-name.ts";
import { describeEnvironment } from "../../environment/describe.ts";
import { type Proof, proof } from "../../store/proofs.ts";
import { operation, whileServing } from "../operation.ts";
import { knownRepos } from "./fleet.ts";

const environmentView = z.object({
  repo: z.string(),
  state: z.enum([...proof.shape.state.options, "not_tried"]),
  commit: z.string().nullable().describe("The commit of the base branch that it was tried on"),
  tried_at: z.string().nullable(),
  values: z.array(z.object({ part: z.string(), value: z.string(), source: z.string() })),
  versions: z.record(z.string(), z.string()).describe("What its images have"),
  deviations: z.array(z.string()).describe("Where it is not as the repository asks"),
  notes: z.array(z.string()).describe("Guesses that were passed over, and commands left out"),
  hosts: z.array(z.string()).describe("Those that its setup was refused"),
  problem: z
    .object({
      reason: z.string(),
      advice: z.string().describe("The fix, in Markdown"),
      detail: z.string().nullable(),
    })
    .nullable(),
});

export const listEnvironments = operation({
  name: "list_environments",
  description:
    "Gives how each repository is built and tested, with each value's source, " +
    "and whether that was proved when it was last tried.",
  method: "GET",
  path: "/api/environments",
  input: z.object({ repo: repoName.optional() }),
  output: z.object({ environments: z.array(environmentView) }),
  summary: ({ environments }) =>
    environments
      .map(({ repo, state, problem }) =>
        `${repo}: ${state.replaceAll("_", " ")}. ${problem?.reason ?? ""}`.trim(),
      )
      .join("\n") || "There is no such repository.",
  run({ repo: wanted }, context) {
    const environments = knownRepos(context)
      .filter((repo) => !wanted || repo === wanted)
      .map((repo) => viewOf(repo, context.store.proofs.get(repo)));
    // A proof is stored as it came, and setup may have printed a secret.
    return whileServing(context).masker.data({ environments });
  },
});

function viewOf(repo: string, tried: Proof | undefined): z.infer<typeof environmentView> {
  return {
    repo,
    state: tried?.state ?? "not_tried",
    commit: tried?.commit ?? null,
    tried_at: tried ? new Date(tried.at).toISOString() : null,
    values: tried ? describeEnvironment(tried.environment) : [],
    versions: tried?.versions ?? {},
    deviations: tried?.deviations ?? [],
    notes: tried?.notes ?? [],
    hosts: tried?.hosts ?? [],
    problem: tried?.problem ? { ...tried.problem, detail: tried.problem.detail ?? null } : null,
  };
}
