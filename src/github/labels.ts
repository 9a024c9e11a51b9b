import type { Repo } from "./github.ts";

export interface Label {
  name: string;
  description: string;
}

const COLOUR = "5b6ee1";

export async function missingLabels({ api, params }: Repo, wanted: Label[]): Promise<Label[]> {
  const existing = await api.paginate(api.issues.listLabelsForRepo, { ...params, per_page: 100 });
  return wanted.filter((label) => !existing.some(({ name }) => name?.toLowerCase() === label.name));
}

/** Creates those that are missing, and gives their names. */
export async function ensureLabels(repo: Repo, wanted: Label[]): Promise<string[]> {
  const missing = await missingLabels(repo, wanted);
  for (const label of missing)
    await repo.api.issues.createLabel({ ...repo.params, ...label, color: COLOUR });
  return missing.map(({ name }) => name);
}
