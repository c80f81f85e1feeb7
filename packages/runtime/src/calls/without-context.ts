import { nodeAsyncHooks } from "../platform.js";

// Where Node keeps the stores of AsyncLocalStorage on a resource: one symbol each up to Node 22, and one for all after.
const STORE_SYMBOLS = new Set(["kResourceStore", "context_frame"]);

const AsyncResource = nodeAsyncHooks?.AsyncResource;

// This module may be loaded lazily, inside a request, and Node has no call that leaves every context at once.
const empty = AsyncResource && new AsyncResource("contrail");
for (const symbol of Object.getOwnPropertySymbols(empty ?? {})) {
  if (empty && STORE_SYMBOLS.has(symbol.description ?? "")) Reflect.set(empty, symbol, undefined);
}

/** Runs `work` outside every `AsyncLocalStorage`. Shared and long-lived work starts here, so that it is no caller's. */
export function withoutContext<T>(work: () => T): T {
  // A browser has no async context.
  if (!AsyncResource || !empty) return work();
  // A resource of its own, because `enterWith` would write a store onto the shared one.
  return empty.runInAsyncScope(() => new AsyncResource("contrail").runInAsyncScope(work));
}
