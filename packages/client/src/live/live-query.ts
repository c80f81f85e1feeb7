import type { Position } from "@contrail-es/event/portable";
import { Notifier } from "@contrail-es/runtime/portable";
import type { ClientError } from "../errors.js";
import { pageIn } from "../http/answers.js";
import { type Failure, isPastEnd, unexpectedAnswer } from "../http/failure.js";
import type { JsonObject } from "../http/json.js";
import { Retries } from "../http/retries.js";
import type { KnownPositions } from "../known-positions.js";
import type { ClientLiveOptions, ClientPage } from "../types.js";

/** One loop over a live query: what it has shown, and what its reader has yet to take. It outlives its streams. */
export class LiveQuery {
  readonly #changed = new Notifier();
  #retries = new Retries();
  /** No page that it has received holds an event past this position. */
  #position: Position | undefined;
  /** The `after` of its latest request. */
  #after: Position | undefined;
  #lastText: string | undefined;
  #page: ClientPage | undefined;
  #isLive: boolean | undefined;
  #ending: { error: unknown } | undefined;
  /** The server has taken a request that held it. */
  wasAccepted = false;

  constructor(
    private readonly fields: JsonObject,
    private readonly writes: KnownPositions,
    private readonly onStatus: ClientLiveOptions["onStatus"],
    private readonly onEnd: () => void,
  ) {}

  /** Its part of a request. The answer must hold the client's writes, and be no older than any page before. */
  request(id: string): JsonObject {
    const { highest } = this.writes;
    this.#after = (this.#position ?? "") > (highest ?? "") ? this.#position : highest;
    return { ...this.fields, id, after: this.#after };
  }

  receive(event: JsonObject): void {
    // Each new stream sends the page again. A cursor may differ though nothing else does.
    const text = JSON.stringify([event.documents, event.types, !event.cursor]);
    const page = pageIn(event);
    if (!page) {
      this.end(unexpectedAnswer("A live query").error);
      return;
    }
    const position = event.position as Position;
    if (position > (this.#position ?? "")) this.#position = position;
    this.#retries = new Retries();
    if (text !== this.#lastText) this.#page = page;
    this.#lastText = text;
    this.#changed.notify();
    this.#report();
  }

  /** Gives the pause before it should be asked for again, or `Infinity` if the failure has ended it. */
  fail(failure: Failure): number {
    const after = this.#after;
    if (after && isPastEnd(failure)) {
      this.writes.forgetFrom(after);
      if (this.#position === after) this.#position = undefined;
      return 0;
    }
    const { error } = failure;
    // A page stays open for hours, so one throw in `authorize` must not end it, nor any number in `headers`.
    const kind = error.code === "UNAVAILABLE" ? "outage" : error.status === 500 ? "refusal" : failure.kind;
    const delayMs = this.#retries.delayMsAfter({ ...failure, kind });
    if (delayMs === Infinity) this.end(error);
    else this.#report(error);
    return delayMs;
  }

  /** Ends it, with an error for its reader if one is given. A page that was not yet taken is dropped. */
  end(error?: unknown): void {
    if (this.#ending) return;
    this.#ending = { error };
    this.onEnd();
    this.#changed.notify();
  }

  async next(): Promise<IteratorResult<ClientPage, undefined>> {
    while (!this.#page && !this.#ending) await this.#changed.next();
    const [value, ending] = [this.#page as ClientPage, this.#ending];
    this.#page = undefined;
    if (!ending) return { done: false, value };
    this.#ending = { error: undefined };
    if (ending.error) throw ending.error;
    return { done: true, value: undefined };
  }

  #report(error?: ClientError): void {
    if (this.#ending || (this.#isLive && !error)) return;
    this.#isLive = !error;
    try {
      this.onStatus?.call(undefined, error ? "retrying" : "live", error);
    } catch (thrown) {
      // It must not disturb the other queries on the stream.
      this.end(thrown);
    }
  }
}
