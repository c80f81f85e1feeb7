import type { Key, KeyValue } from "@contrail-es/event";
import {
  ContrailError,
  checkInteger,
  compareAndSet,
  encodeRecord,
  formatValue,
  invalidInput,
  type Wait,
} from "@contrail-es/runtime";
import { pollUntil } from "../control/poll-until.js";
import { deadLettersKey, omittedKey } from "../registry/keys.js";
import { decodeDeadLetter, type StoredDeadLetter } from "../registry/records.js";
import type { Registry } from "../registry/registry.js";
import type { DeadLetter } from "../subscription.js";

interface Found {
  readonly key: Key;
  readonly letter: StoredDeadLetter;
  readonly revision: number;
}

/** The dead letters under one name. Retries are asked for here, and run by whichever process has the partition. */
export class DeadLetterControl {
  constructor(
    private readonly name: string,
    private readonly registry: Registry,
    private readonly bucket: KeyValue,
    private readonly closing: AbortSignal,
  ) {}

  async list(after: string | undefined = "", limit: number | undefined = 1_000, wait: Wait): Promise<DeadLetter[]> {
    if (typeof after !== "string") throw invalidInput("after", "the id of a dead letter", after);
    checkInteger("limit", limit, 1, 10_000);
    const prefix = await this.#prefix(wait);
    const ids = (await this.bucket.keys(prefix, wait)).map((key) => key.at(-1) as string);
    const page = ids
      .filter((id) => id > after)
      .sort()
      .slice(0, limit);
    const found = await Promise.all(page.map((id) => this.#read([...prefix, id], wait)));
    return found.flatMap((one) => {
      if (!one) return [];
      const { retry: _, outOfOrder: __, parkedAt, ...letter } = one.letter;
      return { ...letter, parkedAt: new Date(parkedAt) };
    });
  }

  async count(wait: Wait): Promise<number> {
    return (await this.bucket.keys(await this.#prefix(wait), wait)).length;
  }

  async retry(id: string, outOfOrder: boolean | undefined, wait: Wait): Promise<boolean> {
    if (outOfOrder !== undefined && typeof outOfOrder !== "boolean")
      throw invalidInput("outOfOrder", "true or false", outOfOrder);
    const { name, registry } = this;
    const found = await compareAndSet(
      () => this.#find(id, wait),
      async (current) => {
        if (current.letter.retry) return current;
        const requested = encodeRecord({ ...current.letter, retry: true, outOfOrder });
        return (await this.bucket.update(current.key, requested, current.revision, wait)) ? current : undefined;
      },
    );
    await registry.announceRequest(name, wait);

    let latest: Found | undefined;
    const late = `No process has retried dead letter ${id} of ${name} yet. One will, once it runs and is not paused or blocked.`;
    await pollUntil(wait, this.closing, late, async () => {
      latest = await this.#read(found.key, wait);
      return !latest || latest.letter.attempts > found.letter.attempts;
    });
    return latest === undefined;
  }

  async discard(id: string, wait: Wait): Promise<void> {
    const { bucket } = this;
    const { key } = await this.#find(id, wait);
    const registration = await this.registry.read(this.name, wait);
    if (registration.kind === "view")
      await bucket.put([...omittedKey(this.name, registration.build), id], encodeRecord({}), wait);
    await bucket.remove(key, Number.MAX_SAFE_INTEGER, wait);
  }

  async #prefix(wait: Wait): Promise<Key> {
    return deadLettersKey(this.name, await this.registry.read(this.name, wait));
  }

  async #find(id: string, wait: Wait): Promise<Found> {
    const found =
      typeof id === "string" && id.length < 64
        ? await this.#read([...(await this.#prefix(wait)), id], wait)
        : undefined;
    if (!found) throw new ContrailError("INVALID_INPUT", `${this.name} has no dead letter ${formatValue(id)}.`);
    return found;
  }

  async #read(key: Key, wait: Wait): Promise<Found | undefined> {
    const entry = await this.bucket.get(key, wait);
    return entry && { key, letter: decodeDeadLetter(entry.value, this.name), revision: entry.revision };
  }
}
