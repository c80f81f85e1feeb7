import { AsyncResource } from "node:async_hooks";

// Where Node keeps the stores of AsyncLocalStorage on a resource: one symbol each up to Node 22, and one for all after.
const STORE_SYMBOLS = new Set(["kResourceStore", "context_frame"]);

// This module may be loaded lazily, inside a request, and Node has no call that leaves every context at once.
const empty = new AsyncResource("contrail");
for (const symbol of Object.getOwnPropertySymbols(empty)) {
  if (STORE_SYMBOLS.has(symbol.description ?? "")) Reflect.set(empty, symbol, undefined);
}

/** The async context of one caller, kept so that work done later, from a shared queue, runs as that caller's. */
export interface AsyncContext {
  runInAsyncScope<T>(work: () => T): T;
}

/** The async context of the code that calls this. */
export function captureContext(): AsyncContext {
  return new AsyncResource("contrail");
}

/** Runs `work` outside every `AsyncLocalStorage`. Shared and long-lived work starts here, so that it is no caller's. */
export function withoutContext<T>(work: () => T): T {
  // A resource of its own, because `enterWith` would write a store onto the shared one.
  return empty.runInAsyncScope(() => captureContext().runInAsyncScope(work));
}
