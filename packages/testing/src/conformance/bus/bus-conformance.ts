import type { App } from "@contrail-es/app";
import { checkFunction, checkObject } from "@contrail-es/runtime";
import { BUS_CASES } from "./bus-cases.js";

/** Two ends of a new bus, on which nothing else is sent, for one test. */
export interface BusUnderTest {
  readonly bus: App["bus"];
  /** The same bus as another app sees it. */
  readonly other: App["bus"];
  /** Called after the test, whether it passed or not. A promise is awaited. */
  close?(): unknown;
}

/**
 * Registers the tests that every `Bus` must pass. `test` is that of any runner. `open` is called once per test.
 *
 * @example
 * ```ts
 * import { test } from "node:test";
 * import { inMemory } from "contrail-es";
 * import { busConformance } from "contrail-es/testing";
 *
 * busConformance(test, () => {
 *   const app = inMemory();
 *   return { bus: app.bus, other: app.bus, close: () => app.close() };
 * });
 * ```
 */
export function busConformance(
  test: (name: string, run: () => Promise<void>) => unknown,
  open: () => BusUnderTest | Promise<BusUnderTest>,
): void {
  checkFunction("The test of busConformance", test);
  checkFunction("The open of busConformance", open);
  for (const [name, check] of Object.entries(BUS_CASES)) {
    test(`bus: ${name}`, async () => {
      const opened = await open();
      checkObject("The bus in the { bus, other, close? } that open returns", opened?.bus);
      checkObject("The other in the { bus, other, close? } that open returns", opened.other);
      try {
        await check(opened.bus, opened.other);
      } finally {
        await opened.close?.();
      }
    });
  }
}
