import { createHash, createHmac, hkdfSync, randomBytes } from "node:crypto";
import {
  ContrailError,
  compareAndSet,
  decodeRecord,
  encodeRecord,
  formatValue,
  isContrailError,
  Lazy,
  messageOf,
  type StepTimeout,
  type Wait,
  withTimeout,
} from "@contrail-es/runtime";
import { decrypt, encrypt, KEY_BYTES } from "../cipher.js";
import type { KeyStore } from "./key-store.js";
import { type BindingLog, bindKeyStore, boundKeyStoreId } from "./key-store-binding.js";

// Holds the secret that persons' records are named by, so that no name shows whose it is. Every app must unwrap it
// before it makes a key, so none can write with a master key that the others lack.
const INDEX = "index";
const KEY_NAME = /^([0-9a-f]{32})\.([1-9]\d{0,14})$/;
const ROTATED_AT_ONCE = 64;
// If a key store threw one of these, the caller would mistake it for the outcome of the command that needed the key.
const COMMAND_OUTCOME_CODES = new Set(["OUTCOME_UNKNOWN", "VERSION_CONFLICT", "REJECTED"]);

/** A person's key. It has no `wrapped` once destroyed, and the key made after that has the next generation. */
interface KeyRecord {
  readonly generation: number;
  readonly wrapped?: string | undefined;
}

type StoredKeyRecord = KeyRecord & { readonly revision: number };

/** A key, and the name under which events refer to it: that of its record, a dot, and its generation. */
export interface NamedKey {
  readonly name: string;
  readonly key: Buffer;
}

/** Persons' keys in a key store. Only a record that says so counts as forgotten: anything amiss is an error. */
export class KeyRecords {
  readonly #secret = new Lazy(() => this.#openIndex({ timeoutMs: this.timeoutMs }));
  readonly #derivedSecrets = new Map<string, Buffer>();

  constructor(
    private readonly store: KeyStore,
    private readonly masterKeys: readonly Buffer[],
    private readonly log: BindingLog,
    private readonly timeoutMs: number,
  ) {}

  /** A person's key, which is made if they have none. */
  async ofSubject(subject: string, wait: Wait): Promise<NamedKey> {
    return this.#getOrCreate(await this.#recordNameOf(subject, wait), wait);
  }

  /**
   * A secret for one purpose, the same in every process for as long as the log lasts. It is derived from the secret of
   * the index, to which the log is bound, so a key store that has lost it is an error and never gives another.
   */
  async secretFor(purpose: string, wait: Wait): Promise<Buffer> {
    const secret = await withTimeout(this.#secret.get(), wait, keyStoreTimeoutError);
    const derived =
      this.#derivedSecrets.get(purpose) ?? Buffer.from(hkdfSync("sha256", secret, "", purpose, KEY_BYTES));
    this.#derivedSecrets.set(purpose, derived);
    return derived;
  }

  /** The key with this name, or `null` if it was destroyed. */
  async named(name: string, wait: Wait): Promise<Buffer | null> {
    const [, record, generation] = KEY_NAME.exec(name) ?? [];
    const found = record === undefined ? undefined : await this.#read(record, wait);
    if (record === undefined || !found || found.generation < Number(generation)) {
      const message = `The key store has no key ${formatValue(name)}, and no record that it was destroyed. It is another log's store, or an older backup: restore the right one.`;
      throw new ContrailError("MISCONFIGURED", message);
    }
    return found.generation > Number(generation) || !found.wrapped ? null : this.#unwrap(record, found).key;
  }

  /** Destroys a person's key, and gives the name of their record, or `undefined` if they never had one. */
  async destroy(subject: string, wait: Wait): Promise<string | undefined> {
    const record = await this.#recordNameOf(subject, wait);
    const existed = await compareAndSet(
      () => this.#read(record, wait),
      async (found) => {
        if (!found?.wrapped) return found !== undefined;
        return (await this.#write(record, { generation: found.generation }, found.revision, wait)) ? true : undefined;
      },
    );
    if (existed) return record;
    // A wiped key store has no record either, and must not pass for "this person never had a key".
    await this.#confirmIndex(wait);
    return undefined;
  }

  /** Wraps every key with the first master key, and gives how many were not yet. */
  async rewrap(wait: StepTimeout): Promise<number> {
    await withTimeout(this.#secret.get(), wait, keyStoreTimeoutError);
    await this.#confirmIndex(wait);
    const names = (await this.#callStore(() => this.store.names(wait), wait)).filter((name) => name !== INDEX);
    // The index goes first, so that a process that lacks the new master key can start no more keys under the old.
    await this.#rewrap(INDEX, wait);
    let count = 0;
    for (let from = 0; from < names.length; from += ROTATED_AT_ONCE) {
      const done = await Promise.all(names.slice(from, from + ROTATED_AT_ONCE).map((name) => this.#rewrap(name, wait)));
      count += done.filter(Boolean).length;
    }
    return count;
  }

  /** Gives false if the record needed no new wrapping. */
  #rewrap(record: string, wait: Wait): Promise<boolean> {
    return compareAndSet(
      () => this.#read(record, wait),
      async (found) => {
        const opened = found?.wrapped ? this.#unwrap(record, found) : undefined;
        if (!found || !opened || opened.isCurrent) return false;
        // Guarded, so that a key that is being destroyed is not brought back.
        const rewrapped = this.#wrap(record, found.generation, opened.key);
        return (await this.#write(record, rewrapped, found.revision, wait)) ? true : undefined;
      },
    );
  }

  /** Not a `compareAndSet`, since it reads the binding back even after a write that succeeded. */
  async #openIndex(wait: Wait): Promise<Buffer> {
    for (;;) {
      // The index is made before the log is bound to it. So if the binding is read first and exists, a missing index
      // was lost, and must not be made anew.
      const boundId = await boundKeyStoreId(this.log, wait);
      const secret = boundId === undefined ? (await this.#getOrCreate(INDEX, wait)).key : await this.#readIndex(wait);
      const id = createHash("sha256").update(secret).digest("hex").slice(0, 32);
      if (boundId === id) return secret;
      if (boundId !== undefined) throw wrongKeyStoreError();
      await bindKeyStore(this.log, id, wait).catch((cause: unknown) => {
        if (!isContrailError(cause, "OUTCOME_UNKNOWN")) throw cause;
        throw new ContrailError("UNAVAILABLE", "The log did not confirm which key store is its own.", { cause });
      });
    }
  }

  async #readIndex(wait: Wait): Promise<Buffer> {
    const found = await this.#read(INDEX, wait);
    if (!found?.wrapped) throw wrongKeyStoreError();
    return this.#unwrap(INDEX, found).key;
  }

  /** Since the secret was read, the store may have been wiped, or rotated to a master key that this app lacks. */
  async #confirmIndex(wait: Wait): Promise<void> {
    if (!(await this.#readIndex(wait)).equals(await this.#secret.get())) throw wrongKeyStoreError();
  }

  async #recordNameOf(subject: string, wait: Wait): Promise<string> {
    const secret = await withTimeout(this.#secret.get(), wait, keyStoreTimeoutError);
    return createHmac("sha256", secret).update(subject).digest("hex").slice(0, 32);
  }

  #getOrCreate(record: string, wait: Wait): Promise<NamedKey> {
    return compareAndSet(
      () => this.#read(record, wait),
      async (found) => {
        if (found?.wrapped) return { name: `${record}.${found.generation}`, key: this.#unwrap(record, found).key };
        if (record !== INDEX) await this.#confirmIndex(wait);
        const [generation, key] = [(found?.generation ?? 0) + 1, randomBytes(KEY_BYTES)];
        const isWritten = await this.#write(record, this.#wrap(record, generation, key), found?.revision ?? 0, wait);
        return isWritten ? { name: `${record}.${generation}`, key } : undefined;
      },
    );
  }

  #wrap(record: string, generation: number, key: Buffer): KeyRecord {
    return { generation, wrapped: encrypt(this.masterKeys[0] as Buffer, key, [record, generation]) };
  }

  #unwrap(record: string, { generation, wrapped }: KeyRecord): { key: Buffer; isCurrent: boolean } {
    for (const [index, masterKey] of this.masterKeys.entries()) {
      const key = decrypt(masterKey, wrapped as string, [record, generation]);
      if (key) return { key, isCurrent: index === 0 };
    }
    const message = `No master key of this app opens the record ${record} in the key store. Pass the one that wrapped it, as masterKey or in otherMasterKeys.`;
    throw new ContrailError("MISCONFIGURED", message);
  }

  async #read(record: string, wait: Wait): Promise<StoredKeyRecord | undefined> {
    const entry = await this.#callStore(() => this.store.read(record, wait), wait);
    if (!entry) return undefined;
    const isValid = ({ generation, wrapped, destroyed }: Partial<KeyRecord & { destroyed: unknown }>): boolean =>
      Number.isSafeInteger(generation) &&
      (destroyed === true ? wrapped === undefined : typeof wrapped === "string" && wrapped !== "");
    return {
      ...decodeRecord<KeyRecord>(entry.value, `The record ${record} in the key store`, isValid),
      revision: entry.revision,
    };
  }

  #write(record: string, value: KeyRecord, revision: number, wait: Wait): Promise<boolean> {
    const text = encodeRecord(value.wrapped ? value : { ...value, destroyed: true });
    return this.#callStore(() => this.store.write(record, text, revision, wait), wait);
  }

  /**
   * Calls the key store. The command that needs the key has stored nothing yet, so even a write of unknown outcome here
   * is `UNAVAILABLE` to that command.
   */
  async #callStore<T>(call: () => Promise<T>, wait: Wait): Promise<T> {
    try {
      return await withTimeout(call(), wait, keyStoreTimeoutError);
    } catch (cause) {
      if (isContrailError(cause) && !COMMAND_OUTCOME_CODES.has(cause.code)) throw cause;
      throw new ContrailError("UNAVAILABLE", `The key store failed: ${messageOf(cause)}`, { cause });
    }
  }
}

function wrongKeyStoreError(): ContrailError {
  const message =
    "The key store is not the one that this log was encrypted with: it was wiped, or is another log's. Restore the right one.";
  return new ContrailError("MISCONFIGURED", message);
}

function keyStoreTimeoutError(): ContrailError {
  return new ContrailError("UNAVAILABLE", "The key store did not answer in time.");
}
