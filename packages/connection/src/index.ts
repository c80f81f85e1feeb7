export { apiPrefixFrom, DEFAULT_API_PREFIX, type JetStreamOptions } from "./client/api-prefix.js";
export type { Client } from "./client/client.js";
export { CLIENT_OPTIONS, type ClientSettings, type NatsOptions, openClient } from "./client/open-client.js";
export { Requests } from "./client/requests.js";
export {
  fromClientError,
  NoRespondersError,
  retryTransient,
  SERVER_CODES,
  serverCodeOf,
  TransientError,
} from "./errors.js";
export { escapeToken, unescapeToken } from "./escape.js";
export { addStream } from "./jetstream/admin/add-stream.js";
export { addWithDefaultReplicas } from "./jetstream/admin/default-replicas.js";
export { findStream, findStreamOnce, listNamespaces } from "./jetstream/admin/find-stream.js";
export { provision } from "./jetstream/admin/provision.js";
export { isOlderThan, serverVersionOf } from "./jetstream/admin/server-version.js";
export { consume } from "./jetstream/consumers/consume.js";
export { createConsumer, deleteConsumer, startAfter } from "./jetstream/consumers/consumer.js";
export { RESTRICTED_LINK_MESSAGE } from "./jetstream/leaf-nodes/direct-get-probe.js";
export { checkLogIsUnique, findUniqueLog } from "./jetstream/leaf-nodes/duplicate-log.js";
export { HEADER_BYTES, isRemote, maxBodyBytes } from "./jetstream/leaf-nodes/remote-stream.js";
export type { NewMessage, StoredMessage } from "./jetstream/message.js";
export { type AttemptResult, type FailedAttempt, publish, publishOnce } from "./jetstream/publish.js";
export { Stream } from "./jetstream/stream.js";
export type { StreamIdentity } from "./jetstream/stream-channel.js";
export { unsafeBucketSettings } from "./kv/bucket-settings.js";
export { ExistingBucket } from "./kv/existing-bucket.js";
export { openBucket, openBucketWithoutLog } from "./kv/open-bucket.js";
export {
  BUCKET_PURPOSES,
  type BucketPurpose,
  bucketName,
  checkNamespace,
  logStreamName,
  subjectRoot,
} from "./names.js";
export { flushNow, publishText, textOf } from "./nats-internals/wire.js";
