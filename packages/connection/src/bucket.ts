import { ContrailError, type Key, type KeyValue, type Wait } from "@contrail-es/event";
import { StorageType } from "@nats-io/jetstream";
import { Kvm } from "@nats-io/kv";
import type { Client } from "./client.js";
import { escapeToken } from "./escape.js";
import { type BucketPurpose, bucketName } from "./names.js";
import { provision } from "./provision.js";
import { HEADER_BYTES, Stream } from "./stream.js";

/** Opens one of a namespace's buckets, and creates it if need be. */
export async function openBucket(
  client: Client,
  purpose: BucketPurpose,
  replicas: number,
  wait: Wait,
): Promise<KeyValue> {
  const name = bucketName(client.namespace, purpose);
  await provision(client, `create the bucket ${name}`, wait, (manager) =>
    new Kvm(manager.jetstream()).create(name, { history: 1, replicas, storage: StorageType.File }),
  );
  // The KV client reads from any replica, which may be behind, so the bucket's stream is used directly.
  const stream = new Stream(client, `KV_${name}`, {
    confirm() {},
    missing: () => new ContrailError("UNAVAILABLE", `The bucket ${name} is gone. Connecting again makes a new one.`),
  });
  const subjectOf = (key: Key): string => `$KV.${name}.${key.map(escapeToken).join(".")}`;

  return {
    get maxValueBytes() {
      return client.maxPayload - HEADER_BYTES;
    },
    async get(key, wait) {
      const message = await stream.get({ last_by_subj: subjectOf(key) }, wait);
      return message?.body ? { value: message.body, revision: message.sequence } : undefined;
    },
    async put(key, value, wait) {
      await stream.publish(subjectOf(key), value, undefined, wait);
    },
  };
}
