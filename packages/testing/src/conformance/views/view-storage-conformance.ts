import type { ViewStorage } from "@contrail-es/event";
import { checkFunction, checkObject } from "@contrail-es/runtime";
import { PROJECTION_CASES } from "./projection-cases.js";
import { QUERY_CASES } from "./query-cases.js";
import { VIEW_STORAGE_CASES } from "./view-storage-cases.js";

/** A new, empty view storage for one test. */
export interface ViewStorageUnderTest {
  readonly storage: ViewStorage<unknown>;
  /** Called after the test, whether it passed or not. A promise is awaited. */
  close?(): unknown;
}

/**
 * Registers the tests that every `ViewStorage` must pass: the port's own contract, and a projection on top of it.
 * If its tables lack the optional `query` or `count`, the tests of queries check `list`, which Contrail then reads.
 * `test` is that of any runner. `open` is called once per test.
 *
 * @example
 * ```ts
 * import { test } from "node:test";
 * import { memoryViews } from "contrail-es";
 * import { viewStorageConformance } from "contrail-es/testing";
 *
 * viewStorageConformance(test, () => ({ storage: memoryViews() }));
 * ```
 */
export function viewStorageConformance(
  test: (name: string, run: () => Promise<void>) => unknown,
  open: () => ViewStorageUnderTest | Promise<ViewStorageUnderTest>,
): void {
  checkFunction("The test of viewStorageConformance", test);
  checkFunction("The open of viewStorageConformance", open);

  const groups = { storage: VIEW_STORAGE_CASES, queries: QUERY_CASES, projection: PROJECTION_CASES };
  for (const [group, cases] of Object.entries(groups)) {
    for (const [name, check] of Object.entries(cases)) {
      test(`${group}: ${name}`, async () => {
        const opened = await open();
        checkObject("The storage in the { storage, close? } that open returns", opened?.storage);
        try {
          await check(opened.storage);
        } finally {
          await opened.close?.();
        }
      });
    }
  }
}
