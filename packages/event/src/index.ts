export {
  aggregateAttributes,
  aggregateKey,
  aggregateName,
  checkAggregateId,
  checkAggregateType,
} from "./aggregate-name.js";
export { type Cause, causedBy, currentCause, noteWrite, originOf, resolveOrigin } from "./cause.js";
export { checkOrigin } from "./check-origin.js";
export { type Codec, Codecs } from "./codec.js";
export {
  type DecidedEvent,
  type Metadata,
  type NewEvent,
  ORIGIN_OPTIONS,
  type Origin,
  type RecordedEvent,
  type ResolvedOrigin,
} from "./events.js";
export { EVENT_LIMITS } from "./limits.js";
export type { CheckpointStore, StoredCheckpoint } from "./ports/checkpoint.js";
export { type FollowTable, followOf, type TableWrites, withFollow } from "./ports/followed-table.js";
export type { Key, KeyValue, KeyValueEntry } from "./ports/key-value.js";
export type { BlockLayout, Log, LogEntry, LogRange, NewLogEntry } from "./ports/log.js";
export type {
  CommandRecord,
  HistoryCopy,
  Provenance,
  Snapshot,
  SnapshotKey,
  SnapshotStore,
} from "./ports/snapshot.js";
export type { QueryValue, ViewFilter, ViewQuery } from "./ports/view-query.js";
export type {
  StoredDocument,
  ViewBatch,
  ViewName,
  ViewStorage,
  ViewTable,
} from "./ports/view-storage.js";
export {
  type ParsedPosition,
  type Position,
  parsePosition,
  positionAfter,
  positionAt,
  START,
  sequenceBefore,
} from "./position.js";
