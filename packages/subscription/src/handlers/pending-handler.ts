import type { Position } from "@contrail-es/event";
import type { WatchCall } from "../delivery/event-sink.js";

/**
 * The call of a handler that one partition waits for. Watching a call costs more than a quick handler does, so a call is
 * watched only if it is still pending when the microtasks have run out.
 */
export class PendingHandler {
  #result: Promise<unknown> | undefined;
  #position: Position | undefined;
  #isCheckDue = false;

  constructor(private readonly watch: WatchCall) {}

  begin(result: Promise<unknown>, position: Position): void {
    this.#result = result;
    this.#position = position;
    if (!this.#isCheckDue) process.nextTick(this.#check);
    this.#isCheckDue = true;
  }

  end(): void {
    this.#result = undefined;
  }

  readonly #check = (): void => {
    this.#isCheckDue = false;
    if (this.#result) void this.watch(this.#result, "A handler", this.#position);
  };
}
