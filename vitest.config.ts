import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";

/**
 * Vitest starts the largest files first. This one is small and takes minutes, so it would run alone
 * at the end. Half way through, the images that it needs have been built.
 */
class Sequencer extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isLong = ({ moduleId }: TestSpecification): boolean =>
      moduleId.endsWith("label-to-pull-request.test.ts");
    const others = await super.sort(files.filter((it) => !isLong(it)));
    return others.toSpliced(others.length / 2, 0, ...files.filter(isLong));
  }
}

export default defineConfig({
  test: {
    // Tests wait for conditions, so these limits only matter when something is wrong. The first
    // scenario that needs a toolchain waits for its image to be built.
    testTimeout: 420_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 240_000, interval: 150 } },
    maxWorkers: 3,
    sequence: { sequencer: Sequencer },
    include: ["test/**/*.test.ts"],
  },
});
