import { expect } from "vitest";
import { review } from "../../src/demo/github/reviews.ts";
import { BOT } from "../../src/demo/github/stand-in.ts";
import { TransientError } from "../../src/errors/errors.ts";
import { Commenter } from "../../src/github/comments.ts";
import { clientFor } from "../support/exercise-github.ts";
import { openPull } from "../support/their-pull.ts";
import { test } from "../support/world.ts";

test("no review is lost to a line or a commit that GitHub refuses, or posted twice", async ({
  world,
}) => {
  const pull = openPull(world.repo);
  const post = (key, file, commit = world.repo.git.tip(pull.head)) => {
    const comments = [{ file, line: 2, endLine: 3, body: "Inline", standalone: "Alone" }];
    return new Commenter("secret").reviewOnce(clientFor(world), pull.number, key, {
      text: key,
      commit,
      comments,
    });
  };
  const texts = (all) => all.map(({ body }) => body.replace(/^<!--.*\n/, ""));

  for (const _ of [1, 2]) {
    await post("in the diff", "src/cart.js");
    await post("outside it", "AGENTS.md");
    await post("pushed away", "src/cart.js", world.repo.git.tip("main"));
  }
  expect(texts(pull.reviews)).toEqual(["in the diff", "outside it\n\n---\n\nAlone"]);
  expect(pull.inlineComments).toMatchObject([{ startLine: 2, line: 3 }]);
  expect(texts(pull.comments)).toEqual(["pushed away\n\n---\n\nAlone"]);

  review(pull, { author: BOT, state: "PENDING" });
  await expect(post("beside a draft", "src/cart.js")).rejects.toThrow(TransientError);
});
