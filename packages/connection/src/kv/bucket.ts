import type { Key, KeyValue, KeyValueEntry } from "@contrail-es/event";
import { ContrailError, type Wait } from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import type { Client } from "../client/client.js";
import { TransientError } from "../errors.js";
import { escapeToken, unescapeToken } from "../escape.js";
import { consume } from "../jetstream/consumers/consume.js";
import { RESTRICTED_LINK_MESSAGE } from "../jetstream/leaf-nodes/direct-get-probe.js";
import { bucketWritePrefix, HEADER_BYTES, maxBodyBytes } from "../jetstream/leaf-nodes/remote-stream.js";
import type { StoredMessage } from "../jetstream/message.js";
import { publish } from "../jetstream/publish.js";
import { Stream } from "../jetstream/stream.js";
import type { StreamIdentity } from "../jetstream/stream-channel.js";
import { type BucketPurpose, bucketName } from "../names.js";
import { listSubjects, subjectPages } from "./list-subjects.js";

/**
 * The key, in the stream's metadata, of the number that is added to a message's sequence to give its revision. The
 * number is the time of the bucket's creation, in microseconds. No bucket takes a million writes a second, so a bucket
 * that is made again goes on with higher revisions, and fencing tokens never fall.
 */
export const REVISION_BASE = "contrail.base";

/** A KV bucket, used through its stream, because the NATS KV client reads from any replica, which may be behind. */
export class Bucket implements KeyValue {
  readonly #stream: Stream;
  readonly #prefix: string;
  #revisionBase = 0;
  #generation = 0;

  constructor(
    client: Client,
    private readonly purpose: BucketPurpose,
  ) {
    const name = bucketName(client.namespace, purpose);
    this.#prefix = `$KV.${name}.`;
    const identity: StreamIdentity = {
      confirm: (info, knownSequence) => this.#adoptIfReplaced(info, knownSequence),
      missing: () =>
        new ContrailError("UNAVAILABLE", `The bucket ${name} was deleted. Restarting the app makes a new one.`),
    };
    // Requests for leases are urgent, because a renewal that waited behind a view's thousands of writes would be late.
    this.#stream = new Stream(client, `KV_${name}`, identity, purpose === "leases");
  }

  get maxValueBytes(): number {
    const { client, latestInfo } = this.#stream;
    return latestInfo ? maxBodyBytes(client, latestInfo) : client.maxPayload - HEADER_BYTES;
  }

  confirm(wait: Wait): Promise<void> {
    return this.#stream.confirm(wait);
  }

  async get(key: Key, wait: Wait): Promise<KeyValueEntry | undefined> {
    const message = await this.#last(key, wait);
    // A person's key that passed for absent would be written over, or be left in place when they are forgotten.
    if (!message && this.purpose === "keys" && (await this.#stream.isUnreadable(this.#subject(key), wait))) {
      const problem = `${this.#stream.name} holds ${key.join(".")}, but the server cannot read its file.`;
      throw new ContrailError("CORRUPT_HISTORY", `${problem} Let another replica lead, or restore it from a backup.`);
    }
    return message?.body ? { key, value: message.body, revision: this.#revisionBase + message.sequence } : undefined;
  }

  async put(key: Key, value: string, wait: Wait): Promise<void> {
    await this.#publish(this.#subject(key), value, undefined, wait);
  }

  async update(key: Key, value: string, revision: number, wait: Wait): Promise<number | undefined> {
    if (!this.#stream.isConfirmed) await this.#stream.confirm(wait);
    if (revision !== 0 && revision <= this.#revisionBase) return undefined;
    const subject = this.#subject(key);
    let sequence = await this.#publish(subject, value, revision && revision - this.#revisionBase, wait);
    if (sequence === undefined && revision === 0) {
      // A key that was deleted with the nats tool is absent, but its marker is a message.
      const marker = await this.#last(key, wait);
      if (marker?.body === "") sequence = await this.#publish(subject, value, marker.sequence, wait);
    }
    return sequence && this.#revisionBase + sequence;
  }

  async remove(key: Key, revision: number, wait: Wait): Promise<void> {
    await this.#stream.confirm(wait);
    if (revision <= this.#revisionBase) return;
    const upTo = revision === Number.MAX_SAFE_INTEGER ? {} : { seq: revision - this.#revisionBase + 1 };
    await this.#stream.api(`STREAM.PURGE.${this.#stream.name}`, { filter: this.#subject(key), ...upTo }, wait);
  }

  async clear(prefix: Key, wait: Wait): Promise<void> {
    await this.#stream.api(`STREAM.PURGE.${this.#stream.name}`, { filter: this.#filterBelow(prefix) }, wait);
  }

  async keys(prefix: Key, wait: Wait): Promise<Key[]> {
    return (await listSubjects(this.#stream, this.#filterBelow(prefix), wait)).map((subject) => this.#key(subject));
  }

  async *keyPages(prefix: Key, wait: Wait): AsyncGenerator<Key[]> {
    for await (const page of subjectPages(this.#stream, this.#filterBelow(prefix), wait)) {
      yield page.map((subject) => this.#key(subject));
    }
  }

  async revision(wait: Wait): Promise<number> {
    const { state } = await this.#stream.info(wait);
    return this.#revisionBase + state.last_seq;
  }

  /** How long ago the latest write was, by the server's own clock. */
  async idleMs(wait: Wait): Promise<number> {
    const { state, ts } = await this.#stream.info(wait);
    return ts ? Date.parse(ts) - Date.parse(state.last_ts) : 0;
  }

  watch(prefix: Key, after: number, wait: Wait): AsyncGenerator<KeyValueEntry[]> {
    return this.#read(prefix, after, false, wait);
  }

  follow(prefix: Key, wait: Wait): AsyncGenerator<KeyValueEntry[]> {
    return this.#read(prefix, 0, true, wait);
  }

  async *#read(prefix: Key, after: number, marksEnd: boolean, wait: Wait): AsyncGenerator<KeyValueEntry[]> {
    await this.#stream.confirm(wait);
    const [base, generation] = [this.#revisionBase, this.#generation];
    const range = { after: Math.max(0, after - base), filter: this.#filterBelow(prefix), marksEnd };
    for await (const messages of consume(this.#stream, range, wait)) {
      if (generation !== this.#generation)
        throw new TransientError(`${this.#stream.name} was replaced while it was watched.`);
      yield messages.map(({ subject, body, sequence }) =>
        marksEnd
          ? new LazyEntry(subject, body, base + sequence, this.#key)
          : { key: this.#key(subject), value: body, revision: base + sequence },
      );
    }
  }

  #adoptIfReplaced({ config, state }: StreamInfo, knownSequence: number): void {
    const base = Number(config.metadata?.[REVISION_BASE]) || 0;
    if (base === this.#revisionBase && state.last_seq >= knownSequence) return;
    this.#revisionBase = base;
    this.#generation++;
    this.#stream.forgetSequence();
  }

  async #publish(subject: string, body: string, after: number | undefined, wait: Wait): Promise<number | undefined> {
    const stream = this.#stream;
    if (!stream.latestInfo) await stream.confirm(wait);
    if (stream.hasRestrictedLink) throw new ContrailError("MISCONFIGURED", RESTRICTED_LINK_MESSAGE);
    const prefix = bucketWritePrefix(stream.client, stream.latestInfo as StreamInfo);
    return publish(stream, [{ subject, body, after }], wait, { prefix });
  }

  #last(key: Key, wait: Wait): Promise<StoredMessage | undefined> {
    return this.#stream.get({ last_by_subj: this.#subject(key) }, wait);
  }

  #subject(key: Key): string {
    return this.#prefix + key.map(escapeToken).join(".");
  }

  #filterBelow(prefix: Key): string {
    return prefix.length === 0 ? `${this.#prefix}>` : `${this.#subject(prefix)}.>`;
  }

  readonly #key = (subject: string): Key =>
    subject
      .slice(this.#prefix.length)
      .split(".")
      .map((token) => unescapeToken(token) ?? token);
}

/** An entry that works out its key only if asked. A view's documents hold their own keys, and come by the million. */
class LazyEntry implements KeyValueEntry {
  constructor(
    private readonly subject: string,
    readonly value: string,
    readonly revision: number,
    private readonly keyOf: (subject: string) => Key,
  ) {}

  get key(): Key {
    return this.keyOf(this.subject);
  }
}
