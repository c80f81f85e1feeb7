export { openBucket } from "./bucket.js";
export type { Client } from "./client.js";
export { consume } from "./consume.js";
export { escapeToken, unescapeToken } from "./escape.js";
export { ExistingBucket } from "./existing-bucket.js";
export { fromClient, NoResponders, persist, SERVER_CODES, Transient } from "./failures.js";
export { findStream, listNamespaces } from "./find-stream.js";
export type { StoredMessage } from "./message.js";
export {
  BUCKET_PURPOSES,
  type BucketPurpose,
  bucketName,
  checkNamespace,
  logStreamName,
  subjectRoot,
} from "./names.js";
export { CLIENT_OPTIONS, type NatsOptions, openClient } from "./open-client.js";
export { provision } from "./provision.js";
export { type NewMessage, publish } from "./publish.js";
export { Requests } from "./requests.js";
export { HEADER_BYTES, Stream } from "./stream.js";
export type { StreamIdentity } from "./stream-channel.js";
export { flushNow, publishText, textOf } from "./wire.js";
