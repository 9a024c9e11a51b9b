import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    // Tests wait for conditions, so these limits only matter when something is wrong. The first
    // scenario that needs a toolchain waits for its image to be built.
    testTimeout: 420_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 240_000, interval: 150 } },
    maxWorkers: 3,
    include: ["test/**/*.test.ts"],
  },
});
