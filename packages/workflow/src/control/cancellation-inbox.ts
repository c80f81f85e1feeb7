import type { KeyValue } from "@contrail-es/event";
import { type Logger, messageOf, Notifier, Pauses, refuseNewerFormat, type Wait } from "@contrail-es/runtime";
import { cancellationsKey } from "@contrail-es/subscription";
import { passesByItself } from "../instances/command-sender.js";

const BACKOFF = { firstDelayMs: 50, maxDelayMs: 5_000 };
const AT_ONCE = 128;

/** What an inbox works with. */
export interface CancellationInboxOptions {
  readonly name: string;
  readonly bucket: KeyValue;
  readonly logger: Logger;
  readonly timeoutMs: number;
  isOwn(key: string): boolean;
  /** Resolves once the partition has handled all that is in the log now. */
  catchUp(signal: AbortSignal): Promise<void>;
  /** Has an instance act on its request. It never rejects. */
  attend(key: string): Promise<void>;
}

/** Reads the requests to cancel one partition's instances. A request stays in the bucket until its step is stored. */
export class CancellationInbox {
  /** The revision of each request that may be carried out now. */
  readonly #requests = new Map<string, number>();
  readonly #changed = new Notifier();
  #mustLook = false;

  constructor(private readonly options: CancellationInboxOptions) {}

  /** Says that there may be new requests. */
  look(): void {
    this.#mustLook = true;
    this.#changed.notify();
  }

  /** The revision of the request to cancel an instance, if there is one. */
  requestFor(key: string): number | undefined {
    return this.#requests.get(key);
  }

  /** Removes a request that has been dealt with. */
  async remove(key: string, revision: number, wait: Wait): Promise<void> {
    const { bucket, name } = this.options;
    await bucket.remove([...cancellationsKey(name), key], revision, wait);
    if (this.#requests.get(key) === revision) this.#requests.delete(key);
  }

  /** Runs until `signal` aborts. */
  async run(signal: AbortSignal): Promise<void> {
    const { name, logger } = this.options;
    const pauses = new Pauses(BACKOFF);
    while (!signal.aborted) {
      try {
        if (!this.#mustLook) await this.#changed.next(signal);
        this.#mustLook = false;
        await this.#read(signal);
        pauses.reset();
      } catch (error) {
        if (signal.aborted) return;
        const message = `${name} could not read its requests to cancel, and keeps trying: ${messageOf(error)}`;
        logger[passesByItself(error) ? "debug" : "error"](message, { subscription: name, error });
        this.#mustLook = true;
        await pauses.unlessStopped(signal);
      }
    }
  }

  async #read(signal: AbortSignal): Promise<void> {
    const { name, bucket, timeoutMs, isOwn, catchUp, attend } = this.options;
    const wait = { timeoutMs, signal };
    const paths = (await bucket.keys(cancellationsKey(name), wait)).filter((path) => isOwn(path.at(-1) as string));
    for (let from = 0; from < paths.length; from += AT_ONCE) {
      const entries = await Promise.all(paths.slice(from, from + AT_ONCE).map((path) => bucket.get(path, wait)));
      const found = entries.flatMap((entry) => (entry ? [{ ...entry, key: entry.key.at(-1) as string }] : []));
      const fresh = found.filter(({ key, revision }) => this.#requests.get(key) !== revision);
      if (fresh.length === 0) continue;
      for (const { value } of fresh) refuseNewerFormat(value, "A request to cancel");
      // An instance must hear of the events that came before the request, such as the one that begins it.
      await catchUp(signal);
      for (const { key, revision } of fresh) this.#requests.set(key, revision);
      await Promise.all(fresh.map(({ key }) => attend(key)));
    }
  }
}
