import type { KeyValue } from "@contrail-es/event";
import { ContrailError, type Wait } from "@contrail-es/runtime";
import type { JetStreamManager, StreamInfo } from "@nats-io/jetstream";
import type { Client } from "../client/client.js";
import { addStream } from "../jetstream/admin/add-stream.js";
import { addWithDefaultReplicas } from "../jetstream/admin/default-replicas.js";
import { findLogOnce, findStreamOnce } from "../jetstream/admin/find-stream.js";
import { provision } from "../jetstream/admin/provision.js";
import { findUniqueLog } from "../jetstream/leaf-nodes/duplicate-log.js";
import { type BucketPurpose, bucketName } from "../names.js";
import { Bucket, REVISION_BASE } from "./bucket.js";
import { newBucketSettings, unsafeBucketSettings } from "./bucket-settings.js";

/** Opens one of a namespace's buckets, and creates it if need be. */
export async function openBucket(
  client: Client,
  purpose: BucketPurpose,
  replicas: number,
  wait: Wait,
): Promise<KeyValue> {
  const name = bucketName(client.namespace, purpose);
  const info = await provision(
    client,
    `create the bucket ${name}`,
    wait,
    async (manager) => (await findStreamOnce(manager, `KV_${name}`)) ?? addBucket(client, manager, purpose, replicas),
  );
  return checkedBucket(client, purpose, info, wait);
}

/**
 * Opens a bucket for a process that opens no log, and so makes the checks that opening the log would. Without
 * `replicas`, a new bucket gets as many as the log has, or would get.
 */
export async function openBucketWithoutLog(
  client: Client,
  purpose: BucketPurpose,
  replicas: number | undefined,
  wait: Wait,
): Promise<KeyValue> {
  const name = bucketName(client.namespace, purpose);
  const info = await provision(client, `create the bucket ${name}`, wait, async (manager) => {
    // Apps in another JetStream domain would have a bucket of their own, and never see this one.
    const log = await findUniqueLog(client, () => findLogOnce(client, manager), wait);
    const found = await findStreamOnce(manager, `KV_${name}`);
    if (found) return found;
    const add = (copies: number): Promise<StreamInfo> => addBucket(client, manager, purpose, copies);
    const copies = replicas ?? log?.config.num_replicas;
    return copies === undefined ? addWithDefaultReplicas(client, manager, `KV_${name}`, add) : add(copies);
  });
  if (replicas !== undefined && replicas !== info.config.num_replicas) {
    const message = `The bucket ${name} has ${info.config.num_replicas} replicas, not the ${replicas} asked for. Change the bucket with the nats tool, or leave replicas out.`;
    throw new ContrailError("MISCONFIGURED", message);
  }
  return checkedBucket(client, purpose, info, wait);
}

function addBucket(
  client: Client,
  manager: JetStreamManager,
  purpose: BucketPurpose,
  replicas: number,
): Promise<StreamInfo> {
  const settings = newBucketSettings(bucketName(client.namespace, purpose), replicas);
  return addStream(
    client,
    manager,
    { ...settings, metadata: { [REVISION_BASE]: String(Date.now() * 1_000) } },
    purpose,
  );
}

async function checkedBucket(
  client: Client,
  purpose: BucketPurpose,
  { config }: StreamInfo,
  wait: Wait,
): Promise<KeyValue> {
  const name = bucketName(client.namespace, purpose);
  if (config.mirror) {
    const message = `The bucket ${name} is a mirror, which takes no writes. Pass the domain of the namespace that it mirrors.`;
    throw new ContrailError("MISCONFIGURED", message);
  }
  const unsafe = unsafeBucketSettings(config, purpose);
  if (unsafe.length > 0) client.logger.warn(`The bucket ${name} could lose what it holds: ${unsafe.join("; ")}.`);
  const bucket = new Bucket(client, purpose);
  await bucket.confirm(wait);
  return bucket;
}
