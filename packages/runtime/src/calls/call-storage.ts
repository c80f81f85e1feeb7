import { nodeAsyncHooks } from "../platform.js";

/** Tells code which call it is running inside. */
export interface CallStorage {
  run<T>(call: object, work: () => T): T;
  getStore(): object | undefined;
}

/** An `AsyncLocalStorage`. A browser has none, so there a call is known only until its first `await`. */
export function createCallStorage(): CallStorage {
  if (nodeAsyncHooks) return new nodeAsyncHooks.AsyncLocalStorage<object>();
  let current: object | undefined;
  return {
    run(call, work) {
      current = call;
      try {
        return work();
      } finally {
        current = undefined;
      }
    },
    getStore: () => current,
  };
}
