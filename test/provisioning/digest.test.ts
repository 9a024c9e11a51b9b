import { expect, test } from "vitest";
import { digest } from "../../src/provisioning/digest.ts";

test("a digest goes by values and the order of lists, and not by the order of keys", () => {
  const service = { kind: "redis", image: "a", ports: [1, 2] };

  expect(digest([{ ports: [1, 2], image: "a", kind: "redis" }])).toBe(digest([service]));
  expect(digest([{ ...service, ports: [2, 1] }])).not.toBe(digest([service]));
  expect(digest([{ ...service, image: "b" }])).not.toBe(digest([service]));
});
