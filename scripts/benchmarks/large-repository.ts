import { execa } from "execa";
import type { BareRepo } from "../../src/demo/github/bare-repo.ts";
import { type Figure, medians } from "./figure.ts";
import { withRig } from "./rig.ts";
import { oneStart } from "./start.ts";

const SIZE = 100_000;
const ROUNDS = 5;

/** A later run's start in a repository with many files and commits, beside a tenth of them. */
export async function largeRepository(): Promise<Figure[]> {
  const [baseline, value] = [await startWith(SIZE / 10), await startWith(SIZE)];
  const name = `Webhook to first model request, ${SIZE.toLocaleString("en")} files and commits`;
  return [{ name, unit: "ms", value, baseline, target: { most: 2, ofRatio: true } }];
}

function startWith(size: number): Promise<number> {
  return withRig({ defaults: { warm: 1, setup: "", verify: "" } }, async (rig) => {
    await addCommits(rig.repo.git, size);
    await rig.serve();
    await oneStart(rig, 1);
    const [ms = 0] = await medians(ROUNDS, () => oneStart(rig, 1));
    return ms;
  });
}

/** Each adds one file. */
async function addCommits(repo: BareRepo, count: number): Promise<void> {
  const data = (text: string): string => `data ${text.length}\n${text}\n`;
  const commits = Array.from({ length: count }, (_, n) => {
    const path = String(n)
      .padStart(6, "0")
      .replace(/(..)(..)/, "lib/$1/$2/");
    return [
      `commit refs/heads/main\ncommitter a <a@example.com> ${1_600_000_000 + n} +0000\n`,
      data(`Add part ${n}`),
      n === 0 ? `from ${repo.tip("main")}\n` : "",
      `M 100644 inline ${path}.js\n${data(`export const part = ${n};`)}`,
    ].join("");
  });
  await execa("git", ["--git-dir", repo.dir, "fast-import", "--quiet"], {
    input: commits.join(""),
  });
}
