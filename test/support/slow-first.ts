import { BaseSequencer, type TestSpecification } from "vitest/node";

// These files are small but slow. Without earlier timings they would start last, and keep the other workers idle.
const SLOW = ["test/repository/docs.test.ts", "packages/cli/test/console/page.test.ts"];

/** Starts the slowest test files first. */
export class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number => (SLOW.some((file) => moduleId.endsWith(file)) ? 0 : 1);
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}
