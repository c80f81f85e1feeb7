import { type Client, ExistingBucket, findStream, logStreamName, maxBodyBytes, Stream } from "@contrail-es/connection";
import type { KeyValue, Log } from "@contrail-es/event";
import { ContrailError, type Wait } from "@contrail-es/runtime";
import { SharedScans, startingAfter } from "@contrail-es/store";
import type { StreamInfo } from "@nats-io/jetstream";
import type { Compression } from "./compression.js";
import { sequenceBeforeFirst } from "./integrity/gaps.js";
import { checkHighWatermark, readHighWatermark } from "./integrity/high-watermark.js";
import { LogIdentity } from "./integrity/log-identity.js";
import { LogIntegrityMonitor } from "./integrity/log-integrity-monitor.js";
import { checkReadable } from "./integrity/unreadable-commit.js";
import { openStream } from "./open-stream.js";
import { scan } from "./scan.js";
import { EventSubjects } from "./subjects.js";
import { type BulkAppender, bulkAppender } from "./writing/bulk-appender.js";
import { LogWriter } from "./writing/log-writer.js";

/** The log of a namespace, on JetStream. */
export interface JetStreamLog extends Log {
  /** How many servers hold a copy. */
  readonly replicas: number;
  /** Stores many commits at a time, for an import. */
  readonly bulk: BulkAppender;
  /**
   * Watches for lost commits, and saves the log's high-water mark in `snapshots`. Returns the function that stops it.
   */
  startMonitor(snapshots: KeyValue): (wait: Wait) => Promise<void>;
}

/** Opens a namespace's log, and creates it if there never was one. Refuses a log that was replaced or set back. */
export async function openLog(
  client: Client,
  replicas: number | undefined,
  wait: Wait,
  compression?: Compression,
): Promise<JetStreamLog> {
  const { watermark } = await readHighWatermark(new ExistingBucket(client, "snapshots"), client.logger, wait);
  const info = await openStream(client, { replicas, compression }, watermark, wait);
  const identity = new LogIdentity(info, client.namespace, true);
  const stream = new Stream(client, info.config.name, identity);
  const monitor = new LogIntegrityMonitor(stream, identity, info);
  if (watermark) await checkHighWatermark(stream, identity.logId, watermark, wait);
  const log = readOnlyLog(stream, identity.logId, info);
  const subjects = new EventSubjects(client.namespace);
  const writer = new LogWriter(stream, subjects, monitor, info);
  const { last } = log;
  return Object.assign(log, {
    replicas: info.config.num_replicas,
    bulk: bulkAppender(stream, subjects, monitor, info),
    startMonitor: (snapshots) => monitor.start(snapshots),
    append: (entry, wait) => writer.write([entry], wait),
    async appendAll(entries, wait) {
      const last = await writer.write(entries, wait);
      return last === undefined ? undefined : entries.map((_, index) => last - entries.length + 1 + index);
    },
    supportsReadGuards: () => writer.supportsReadGuards,
    async last(aggregateType, aggregateId, wait) {
      const entry = await last(aggregateType, aggregateId, wait);
      // Checked after the read, since the answer may have come from a server that restarted meanwhile.
      if (!monitor.isHealthy) await monitor.check(wait);
      if (entry) monitor.noteCommit(entry.sequence, entry.body);
      return entry;
    },
  } satisfies Partial<JetStreamLog>);
}

/** A namespace's log for reading only, if it has one. No unsafe setting or loss stops it: events may need rescuing. */
export async function findLog(client: Client, wait: Wait): Promise<Log | undefined> {
  const info = await findStream(client, logStreamName(client.namespace), wait);
  if (!info) return undefined;
  const identity = new LogIdentity(info, client.namespace, false);
  return readOnlyLog(new Stream(client, info.config.name, identity), identity.logId, info);
}

/** The log in a stream, for reading only. */
function readOnlyLog(stream: Stream, id: string, info: StreamInfo): Log {
  const { client } = stream;
  const subjects = new EventSubjects(client.namespace);
  const beforeFirst = sequenceBeforeFirst(info.config);
  const scans = new SharedScans((range, wait) => scan(stream, subjects, range, wait));
  const refuse = (): Promise<never> =>
    Promise.reject(new ContrailError("MISCONFIGURED", "This log was opened for reading only."));

  return {
    id,
    get maxBodyBytes() {
      return maxBodyBytes(client, stream.latestInfo ?? info);
    },
    append: refuse,
    appendAll: refuse,
    async last(aggregateType, aggregateId, wait) {
      const message = await stream.get({ last_by_subj: subjects.of(aggregateType, aggregateId) }, wait);
      return message && { sequence: message.sequence, aggregateType, aggregateId, body: message.body };
    },
    confirmAbsent: (aggregateType, aggregateId, wait) =>
      checkReadable(stream, subjects, { aggregateType, aggregateId }, wait),
    async get(sequence, wait) {
      const message = await stream.getAt(sequence, wait);
      return message && subjects.entry(message);
    },
    async lastSequence(wait) {
      const { last_seq } = (await stream.info(wait)).state;
      return last_seq > beforeFirst ? last_seq : 0;
    },
    scan: (range, wait) => scans.scan(startingAfter(range, Math.max(range.after, beforeFirst)), wait),
    blockLayout: (wait) => stream.blockLayout(wait),
    sequenceNear: async (time, wait) => (await stream.get({ start_time: time.toISOString() }, wait))?.sequence,
  };
}
