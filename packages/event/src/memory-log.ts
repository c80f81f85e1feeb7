import { v7 as uuid } from "uuid";
import { Bell } from "./bell.js";
import { ContrailError } from "./errors.js";
import type { Log, LogEntry } from "./log.js";
import { aggregateKey } from "./store/aggregate-name.js";
import { aborted } from "./wait.js";

/** What fits in one message of a NATS server with default settings, so that tests in memory meet the same limit. */
export const DEFAULT_MAX_BODY_BYTES: number = 1024 * 1024 - 512;

const BATCH = 256;

/** A log that lives in this process. Apps that are given the same one share a history, as processes share a stream. */
export function memoryLog(): Log {
  const entries: LogEntry[] = [];
  const lastByAggregate = new Map<string, LogEntry>();
  const appended = new Bell();

  return {
    id: uuid(),
    maxBodyBytes: DEFAULT_MAX_BODY_BYTES,

    async append({ aggregateType, aggregateId, body, after }) {
      if (Buffer.byteLength(body) > DEFAULT_MAX_BODY_BYTES) {
        throw new ContrailError("LIMIT_EXCEEDED", `A commit may take at most ${DEFAULT_MAX_BODY_BYTES} bytes.`);
      }
      const key = aggregateKey(aggregateType, aggregateId);
      if ((lastByAggregate.get(key)?.sequence ?? 0) !== after) return undefined;
      const entry = { sequence: entries.length + 1, aggregateType, aggregateId, body };
      entries.push(entry);
      lastByAggregate.set(key, entry);
      appended.ring();
      return entry.sequence;
    },

    last: async (type, id) => lastByAggregate.get(aggregateKey(type, id)),
    get: async (sequence) => entries[sequence - 1],
    lastSequence: async () => entries.length,

    async *scan({ after, through = Infinity, aggregate }, { signal }) {
      for (let next = after; next < through; ) {
        if (signal?.aborted) throw aborted(signal);
        const batch = entries.slice(next, Math.min(next + BATCH, through));
        next += batch.length;
        if (batch.length === 0) await appended.next(signal);
        const wanted = aggregate
          ? batch.filter((entry) => entry.aggregateType === aggregate.type && entry.aggregateId === aggregate.id)
          : batch;
        if (wanted.length > 0) yield wanted;
      }
    },
  };
}
