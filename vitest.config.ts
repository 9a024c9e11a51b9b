import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    // Tests wait for conditions, so these limits only matter when something is wrong.
    testTimeout: 180_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 90_000, interval: 150 } },
    maxWorkers: 3,
    include: ["test/**/*.test.ts"],
  },
});
