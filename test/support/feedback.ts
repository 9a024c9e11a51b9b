import { expect } from "vitest";

/** A line of a `command` agent: it runs `then` in a turn whose briefing holds `words`. */
export function when(words: string, then: string) {
  return `if grep -qF -- '${words}' "$BRIEFING_FILE"; then ${then}; exit; fi`;
}

export function writes(output: unknown) {
  return `echo '${JSON.stringify(output)}' > "$OUTPUT_FILE"`;
}

/** Waits until the round is summed up on the pull request, and gives that comment. */
export async function round(world, story, number: number, pull = story.issue.repo.pulls()[0]) {
  const onPull = world.follow(pull);
  const heading = `Round ${number}:`;
  const all = () => onPull.issue.comments.map(({ body }) => body).join("\n");
  await expect.poll(all).toMatch(new RegExp(`${heading}|could not answer`));
  expect(all()).toContain(heading);
  return onPull.comment(heading);
}

export async function inbox(world, query = "") {
  return (await (await world.api(`/api/inbox?${query}`)).json()).items;
}

export function post(world, path: string, body: object) {
  return world.api(path, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(body),
  });
}
