export { apiPrefixFrom, DEFAULT_API_PREFIX, type JetStreamOptions } from "./api-prefix.js";
export { openBucket, openBucketWithoutLog } from "./bucket.js";
export { unsafeBucketSettings } from "./bucket-settings.js";
export type { Client } from "./client.js";
export { consume } from "./consume.js";
export { createConsumer, deleteConsumer, startAfter } from "./consumer.js";
export { addWithDefaultReplicas } from "./default-replicas.js";
export { escapeToken, unescapeToken } from "./escape.js";
export { ExistingBucket } from "./existing-bucket.js";
export { fromClient, NoRespondersError, retryTransient, SERVER_CODES, TransientError } from "./failures.js";
export { findStream, infoIfAny, listNamespaces } from "./find-stream.js";
export type { StoredMessage } from "./message.js";
export {
  BUCKET_PURPOSES,
  type BucketPurpose,
  bucketName,
  checkNamespace,
  logStreamName,
  subjectRoot,
} from "./names.js";
export { checkNoNamesake } from "./namesake.js";
export { CLIENT_OPTIONS, type ClientSettings, type NatsOptions, openClient } from "./open-client.js";
export { HALF_LINKED, HEADER_BYTES, isRemote, maxBodyBytes } from "./placement.js";
export { provision } from "./provision.js";
export { type NewMessage, publish } from "./publish.js";
export { Requests } from "./requests.js";
export { isOlderThan, serverVersionOf } from "./server-version.js";
export { Stream } from "./stream.js";
export type { StreamIdentity } from "./stream-channel.js";
export { addStream } from "./stream-size.js";
export { flushNow, publishText, textOf } from "./wire.js";
