import { fromUserCode, messageOf } from "@contrail-es/runtime/portable";

/** A throw in one of the user's callbacks, which must not pass for a failure of the feed. `cause` is what it threw. */
export class CallbackFailure extends Error {
  constructor(callback: string, cause: unknown) {
    super(`${callback} threw: ${messageOf(cause)}`, { cause: fromUserCode(cause) });
  }
}
