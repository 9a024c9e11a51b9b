// A person's pull request on the stand-in, from a branch or from a fork.
import { expect } from "vitest";
import { now } from "../../src/demo/github/state.ts";
import { SAMPLE_FILES } from "../../src/demo/sample.ts";
import { SAMPLE_PULL, SAMPLE_PULL_TEST, withDefaultQuantity } from "../../src/demo/sample-pull.ts";

export const FAULTY_CART = withDefaultQuantity(SAMPLE_FILES["src/cart.js"]);

const FILES = {
  "src/cart.js": FAULTY_CART,
  "test/cart.test.js": `${SAMPLE_FILES["test/cart.test.js"]}\n${SAMPLE_PULL_TEST}\n`,
};

export function openPull(repo, { files = {}, author = "maintainer", ...fields } = {}) {
  const opened = { ...SAMPLE_PULL, ...fields };
  repo.git.commit(opened.head, { ...FILES, ...files }, opened.title);
  return repo.openPull(opened, author);
}

/** Its branch is named "main", as those of many forks are, and was last pushed to long ago. */
export function openFork(repo, fields = {}) {
  const pull = openPull(repo, { author: "stranger", head: "scratch", ...fields });
  pull.head = `pull/${pull.number}/head`;
  pull.fork = { branch: "main", pushedAt: "2020-01-01T00:00:00Z" };
  moveToFork(pull);
  return pull;
}

export function pushToFork(pull, files) {
  pull.repo.git.git("branch", "scratch", pull.head);
  const commit = pull.repo.git.commit("scratch", files);
  moveToFork(pull);
  pull.fork.pushedAt = now();
  pull.touch("synchronize", pull.author);
  return commit;
}

function moveToFork({ repo, head }) {
  repo.git.git("update-ref", `refs/${head}`, "scratch");
  repo.git.git("branch", "-D", "scratch");
}

/** Waits for a comment or a review of ours that holds `text`, and fails at once if the work fails. */
export async function saysOn(pull, text: string) {
  const ours = () =>
    [...pull.comments, ...pull.reviews].filter(({ body }) => body.startsWith("<!-- issuedock"));
  const find = (words) => ours().find(({ body }) => body.includes(words));

  await expect.poll(() => find(text) ?? find("could not finish")).toBeDefined();
  expect(find("could not finish")?.body).toBeUndefined();
  return find(text);
}

/** A line of a `command` agent that hands this in. */
export function handsIn(output: unknown) {
  return `echo ${Buffer.from(JSON.stringify(output)).toString("base64")} | base64 -d > "$OUTPUT_FILE"`;
}
