import { createHash, createHmac, randomBytes } from "node:crypto";
import {
  ContrailError,
  decodeRecord,
  encodeRecord,
  formatValue,
  isContrailError,
  Lazy,
  messageOf,
  type Wait,
  withTimeout,
} from "@contrail-es/runtime";
import type { Commits } from "../../commits/commits.js";
import { decrypt, encrypt, KEY_BYTES } from "../cipher.js";
import type { KeyStore } from "./key-store.js";
import { storeOf, tieToStore } from "./key-store-binding.js";

// Holds the secret that persons' records are named by, so that no name shows whose it is. Every app must unwrap it
// before it makes a key, so none can write with a master key that the others lack.
const INDEX = "index";
const KEY_NAME = /^([0-9a-f]{32})\.([1-9]\d{0,14})$/;
const ROTATED_AT_ONCE = 64;
// From a key store, these would pass for the answer to the command that wanted the key.
const ABOUT_A_COMMAND = new Set(["OUTCOME_UNKNOWN", "VERSION_CONFLICT", "REJECTED"]);

/** A person's key. It has no `wrapped` once destroyed, and the key made after that has the next generation. */
interface KeyRecord {
  readonly generation: number;
  readonly wrapped?: string | undefined;
}

type Found = KeyRecord & { readonly revision: number };

/** A key, and the name under which events refer to it: that of its record, a dot, and its generation. */
export interface NamedKey {
  readonly name: string;
  readonly key: Buffer;
}

/** Persons' keys in a key store. Only a record that says so counts as forgotten: anything amiss is an error. */
export class KeyRecords {
  readonly #secret = new Lazy(() => this.#openIndex({ timeoutMs: this.timeoutMs }));

  constructor(
    private readonly store: KeyStore,
    private readonly masterKeys: readonly Buffer[],
    private readonly commits: Commits,
    private readonly timeoutMs: number,
  ) {}

  /** A person's key, which is made if they have none. */
  async ofSubject(subject: string, wait: Wait): Promise<NamedKey> {
    return this.#live(await this.#recordOf(subject, wait), wait);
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
    const record = await this.#recordOf(subject, wait);
    for (;;) {
      const found = await this.#read(record, wait);
      if (!found) return void (await this.#confirmIndex(wait));
      if (!found.wrapped || (await this.#write(record, { generation: found.generation }, found.revision, wait)))
        return record;
    }
  }

  /** Wraps every key with the first master key, and gives how many were not yet. `wait` bounds each step. */
  async rewrap(wait: Wait): Promise<number> {
    await withTimeout(this.#secret.get(), wait, tooSlow);
    await this.#confirmIndex(wait);
    const names = (await this.#ask(() => this.store.names(wait), wait)).filter((name) => name !== INDEX);
    // The index goes first, so that a process that lacks the new master key can start no more keys under the old.
    await this.#rewrap(INDEX, wait);
    let count = 0;
    for (let from = 0; from < names.length; from += ROTATED_AT_ONCE) {
      const done = await Promise.all(names.slice(from, from + ROTATED_AT_ONCE).map((name) => this.#rewrap(name, wait)));
      count += done.filter(Boolean).length;
    }
    return count;
  }

  async #rewrap(record: string, wait: Wait): Promise<boolean> {
    for (;;) {
      const found = await this.#read(record, wait);
      const opened = found?.wrapped ? this.#unwrap(record, found) : undefined;
      if (!found || !opened || opened.isCurrent) return false;
      // Guarded, so that a key that is being destroyed is not brought back.
      if (await this.#write(record, this.#wrap(record, found.generation, opened.key), found.revision, wait))
        return true;
    }
  }

  async #openIndex(wait: Wait): Promise<Buffer> {
    for (;;) {
      // The index is made before the log is tied to it, so in this order of reading a missing one was lost.
      const tied = await storeOf(this.commits, wait);
      const secret = tied === undefined ? (await this.#live(INDEX, wait)).key : await this.#index(wait);
      const id = createHash("sha256").update(secret).digest("hex").slice(0, 32);
      if (tied === id) return secret;
      if (tied !== undefined) throw notThisLogs();
      await tieToStore(this.commits, id, wait).catch((cause: unknown) => {
        if (!isContrailError(cause, "OUTCOME_UNKNOWN")) throw cause;
        throw new ContrailError("UNAVAILABLE", "The log did not confirm which key store is its own.", { cause });
      });
    }
  }

  async #index(wait: Wait): Promise<Buffer> {
    const found = await this.#read(INDEX, wait);
    if (!found?.wrapped) throw notThisLogs();
    return this.#unwrap(INDEX, found).key;
  }

  /** Since the secret was read, the store may have been wiped, or rotated to a master key that this app lacks. */
  async #confirmIndex(wait: Wait): Promise<void> {
    if (!(await this.#index(wait)).equals(await this.#secret.get())) throw notThisLogs();
  }

  async #recordOf(subject: string, wait: Wait): Promise<string> {
    const secret = await withTimeout(this.#secret.get(), wait, tooSlow);
    return createHmac("sha256", secret).update(subject).digest("hex").slice(0, 32);
  }

  async #live(record: string, wait: Wait): Promise<NamedKey> {
    for (;;) {
      const found = await this.#read(record, wait);
      if (found?.wrapped) return { name: `${record}.${found.generation}`, key: this.#unwrap(record, found).key };
      if (record !== INDEX) await this.#confirmIndex(wait);
      const [generation, key] = [(found?.generation ?? 0) + 1, randomBytes(KEY_BYTES)];
      if (await this.#write(record, this.#wrap(record, generation, key), found?.revision ?? 0, wait))
        return { name: `${record}.${generation}`, key };
    }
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

  async #read(record: string, wait: Wait): Promise<Found | undefined> {
    const entry = await this.#ask(() => this.store.read(record, wait), wait);
    if (!entry) return undefined;
    const fits = ({ generation, wrapped, destroyed }: Partial<KeyRecord & { destroyed: unknown }>): boolean =>
      Number.isSafeInteger(generation) &&
      (destroyed === true ? wrapped === undefined : typeof wrapped === "string" && wrapped !== "");
    return {
      ...decodeRecord<KeyRecord>(entry.value, `The record ${record} in the key store`, fits),
      revision: entry.revision,
    };
  }

  #write(record: string, value: KeyRecord, revision: number, wait: Wait): Promise<boolean> {
    const text = encodeRecord(value.wrapped ? value : { ...value, destroyed: true });
    return this.#ask(() => this.store.write(record, text, revision, wait), wait);
  }

  /** A key that may or may not have been made says nothing of the command that wanted it, which stored nothing. */
  async #ask<T>(call: () => Promise<T>, wait: Wait): Promise<T> {
    try {
      return await withTimeout(call(), wait, tooSlow);
    } catch (cause) {
      if (isContrailError(cause) && !ABOUT_A_COMMAND.has(cause.code)) throw cause;
      throw new ContrailError("UNAVAILABLE", `The key store failed: ${messageOf(cause)}`, { cause });
    }
  }
}

function notThisLogs(): ContrailError {
  const message =
    "The key store is not the one that this log was encrypted with: it was wiped, or is another log's. Restore the right one.";
  return new ContrailError("MISCONFIGURED", message);
}

function tooSlow(): ContrailError {
  return new ContrailError("UNAVAILABLE", "The key store did not answer in time.");
}
