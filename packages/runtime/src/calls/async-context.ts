import { AsyncResource } from "node:async_hooks";

/** The async context of one caller, kept so that work done later, from a shared queue, runs as that caller's. */
export interface AsyncContext {
  runInAsyncScope<T>(work: () => T): T;
}

/** The async context of the code that calls this. */
export function captureContext(): AsyncContext {
  return new AsyncResource("contrail");
}
