import { inMemory } from "@contrail-es/app";
import type { Log } from "@contrail-es/event";
import { checkFunction, checkObject } from "@contrail-es/runtime";
import { LOG_CASES } from "./log-cases.js";
import { STORE_CASES } from "./store-cases.js";

/** A new, empty log for one test. */
export interface LogUnderTest {
  readonly log: Log;
  /** Called after the test, whether it passed or not. A promise is awaited. */
  close?(): unknown;
}

/**
 * Registers the tests that every `Log` must pass: the port's own contract, and the whole event store on top of it.
 * `test` is that of any runner. `open` is called once per test.
 *
 * @example
 * ```ts
 * import { test } from "node:test";
 * import { memoryLog } from "contrail-es";
 * import { logConformance } from "contrail-es/testing";
 *
 * logConformance(test, () => ({ log: memoryLog() }));
 * ```
 */
export function logConformance(
  test: (name: string, run: () => Promise<void>) => unknown,
  open: () => LogUnderTest | Promise<LogUnderTest>,
): void {
  checkFunction("The test of logConformance", test);
  checkFunction("The open of logConformance", open);

  function register(name: string, check: (log: Log) => Promise<void>): void {
    test(name, async () => {
      const opened = await open();
      checkObject("The log in the { log, close? } that open returns", opened?.log);
      try {
        await check(opened.log);
      } finally {
        await opened.close?.();
      }
    });
  }

  for (const [name, check] of Object.entries(LOG_CASES)) register(`log: ${name}`, check);
  for (const [name, check] of Object.entries(STORE_CASES)) {
    register(`store: ${name}`, async (log) => {
      // Two apps share nothing but the log, so no cache or queue in one can cover for it.
      const [app, other] = [inMemory({ log }), inMemory({ log })];
      try {
        await check({ store: app.store, other: other.store, log });
      } finally {
        await Promise.all([app.close(), other.close()]);
      }
    });
  }
}
