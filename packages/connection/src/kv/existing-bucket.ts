import type { Key, KeyValue, KeyValueEntry } from "@contrail-es/event";
import { ContrailError, sleep, type Wait } from "@contrail-es/runtime";
import type { Client } from "../client/client.js";
import { findStream } from "../jetstream/admin/find-stream.js";
import { HEADER_BYTES } from "../jetstream/leaf-nodes/remote-stream.js";
import { type BucketPurpose, bucketName } from "../names.js";
import { Bucket } from "./bucket.js";

const LOOK_AGAIN_MS = 500;

/** One of a namespace's buckets, which is never created from here. Until an app creates it, it reads as empty. */
export class ExistingBucket implements KeyValue {
  readonly #name: string;
  #bucket: Bucket | undefined;

  constructor(
    private readonly client: Client,
    private readonly purpose: BucketPurpose,
  ) {
    this.#name = bucketName(client.namespace, purpose);
  }

  get maxValueBytes(): number {
    return this.client.maxPayload - HEADER_BYTES;
  }

  async get(key: Key, wait: Wait): Promise<KeyValueEntry | undefined> {
    return (await this.#find(wait))?.get(key, wait);
  }

  async put(key: Key, value: string, wait: Wait): Promise<void> {
    return (await this.#require(wait)).put(key, value, wait);
  }

  async update(key: Key, value: string, revision: number, wait: Wait): Promise<number | undefined> {
    return (await this.#require(wait)).update(key, value, revision, wait);
  }

  async remove(key: Key, revision: number, wait: Wait): Promise<void> {
    await (await this.#find(wait))?.remove(key, revision, wait);
  }

  async clear(prefix: Key, wait: Wait): Promise<void> {
    await (await this.#find(wait))?.clear(prefix, wait);
  }

  async keys(prefix: Key, wait: Wait): Promise<Key[]> {
    return (await this.#find(wait))?.keys(prefix, wait) ?? [];
  }

  async revision(wait: Wait): Promise<number> {
    return (await this.#find(wait))?.revision(wait) ?? 0;
  }

  /** How long ago the latest write was, by the server's own clock. */
  async idleMs(wait: Wait): Promise<number> {
    return (await this.#find(wait))?.idleMs(wait) ?? Infinity;
  }

  async *watch(prefix: Key, after: number, wait: Wait): AsyncGenerator<KeyValueEntry[]> {
    while (!(await this.#find(wait))) await sleep(LOOK_AGAIN_MS, wait.signal);
    yield* (await this.#require(wait)).watch(prefix, after, wait);
  }

  async *follow(prefix: Key, wait: Wait): AsyncGenerator<KeyValueEntry[]> {
    while (!(await this.#find(wait))) {
      yield [];
      await sleep(LOOK_AGAIN_MS, wait.signal);
    }
    yield* (await this.#require(wait)).follow(prefix, wait);
  }

  async #find(wait: Wait): Promise<Bucket | undefined> {
    if (!this.#bucket && (await findStream(this.client, `KV_${this.#name}`, wait))) {
      this.#bucket ??= new Bucket(this.client, this.purpose);
    }
    return this.#bucket;
  }

  async #require(wait: Wait): Promise<Bucket> {
    const bucket = await this.#find(wait);
    if (bucket) return bucket;
    throw new ContrailError("UNAVAILABLE", `There is no bucket ${this.#name}. Start the app that uses it first.`);
  }
}
