import { randomBytes } from "node:crypto";
import type { KeyValue } from "@contrail-es/event";
import {
  abortError,
  compareAndSet,
  Deadline,
  decodeRecord,
  encodeRecord,
  SingleFlight,
  type Wait,
  withoutContext,
  withTimeout,
} from "@contrail-es/runtime";

const KEY = ["secret", "cursors"];
// The bucket can be wiped or restored, after which all processes must come to one secret again.
const REREAD_MS = 5_000;

/** The secret that encrypts the cursors of named queries. The first process to need it makes it for the namespace. */
export class CursorSecret {
  readonly #reads = new SingleFlight<Uint8Array>();
  #known: Uint8Array | undefined;
  #readAt = 0;

  constructor(
    private readonly openBucket: () => Promise<KeyValue>,
    private readonly timeoutMs: number,
  ) {}

  /** The secret as last read, if it ever was. An old one is read again in the background, so an outage holds up no page. */
  known(): Uint8Array | undefined {
    if (this.#known && performance.now() - this.#readAt > REREAD_MS) this.#read().catch(() => {});
    return this.#known;
  }

  /** The secret that is stored now. */
  read({ signal }: Wait): Promise<Uint8Array> {
    return withTimeout(this.#read(), { signal, timeoutMs: Infinity }, () => abortError(signal as AbortSignal));
  }

  #read(): Promise<Uint8Array> {
    this.#readAt = performance.now();
    return this.#reads.run(() =>
      withoutContext(async () => {
        this.#known = await readOrCreate(await this.openBucket(), new Deadline({ timeoutMs: this.timeoutMs }));
        return this.#known;
      }),
    );
  }
}

function readOrCreate(bucket: KeyValue, wait: Wait): Promise<Uint8Array> {
  return compareAndSet(
    () => bucket.get(KEY, wait),
    async (entry) => {
      if (entry) return Buffer.from(decodeRecord(entry.value, "The secret of cursors", isRecord).secret, "hex");
      const secret = randomBytes(32);
      const revision = await bucket.update(KEY, encodeRecord({ secret: secret.toString("hex") }), 0, wait);
      return revision === undefined ? undefined : secret;
    },
  );
}

function isRecord({ secret }: Partial<{ secret: string }>): boolean {
  return typeof secret === "string" && /^[0-9a-f]{64}$/.test(secret);
}
