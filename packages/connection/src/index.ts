export { openBucket } from "./bucket.js";
export type { Client } from "./client.js";
export { consume } from "./consume.js";
export { escapeToken, unescapeToken } from "./escape.js";
export { fromClient, NoResponders, persist, SERVER_CODES, Transient } from "./failures.js";
export { type BucketPurpose, checkNamespace, logStreamName, subjectRoot } from "./names.js";
export { CLIENT_OPTIONS, type NatsOptions, openClient } from "./open-client.js";
export { provision } from "./provision.js";
export { HEADER_BYTES, type StoredMessage, Stream, type StreamIdentity, textOf } from "./stream.js";
