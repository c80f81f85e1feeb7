import { failureAfterStart, formatValue, impliesNothingRan, isFromUserCode, isPromise } from "@contrail-es/runtime";
import type { BusMiddleware } from "../bus.js";
import { mayHaveBeenHandled } from "../transport/transport.js";

/** Follows one send through its middleware, so that no failure says "not sent" of a message that may have arrived. */
export class SendProgress {
  #mayHaveArrived = false;
  #lastFailure: unknown;

  constructor(private readonly topic: string) {}

  /** Notes the outcome of one attempt to send. */
  note(attempt: unknown): unknown {
    const arrived = (result: unknown): unknown => {
      this.#mayHaveArrived = true;
      return result;
    };
    if (!isPromise(attempt)) return arrived(attempt);
    return attempt.then(arrived, (error: unknown) => {
      if (!impliesNothingRan(error) || mayHaveBeenHandled(error) || isFromUserCode(error)) this.#mayHaveArrived = true;
      this.#lastFailure = error;
      throw error;
    });
  }

  /** Wraps middleware, so that a retry outside it does not take its failure after `next` for a failure to send. */
  guard(middleware: BusMiddleware): BusMiddleware {
    return (context, next) => {
      const result = middleware(context, next);
      if (!isPromise(result)) return result;
      return Promise.resolve(result).catch((error: unknown) => {
        throw error === this.#lastFailure ? error : this.failure(error);
      });
    };
  }

  /** The error to give for the send as a whole. */
  failure(error: unknown): unknown {
    const isAboutReply = error === this.#lastFailure && isFromUserCode(error);
    const misleads = this.#mayHaveArrived && impliesNothingRan(error) && !mayHaveBeenHandled(error) && !isAboutReply;
    return misleads ? failureAfterStart(error, `The handler of ${formatValue(this.topic)}`) : error;
  }
}
