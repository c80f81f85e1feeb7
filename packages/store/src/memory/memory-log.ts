import type { Log, LogEntry, NewLogEntry } from "@contrail-es/event";
import { aggregateKey } from "@contrail-es/event";
import { abortError, ContrailError, Notifier } from "@contrail-es/runtime";
import { v7 as uuid } from "uuid";

/** What fits in one message of a NATS server with default settings, so that tests in memory meet the same limit. */
export const DEFAULT_MAX_BODY_BYTES: number = 1024 * 1024 - 512;

const BATCH = 256;

/**
 * A log that lives in this process. Apps that are given the same one share a history, as processes share a stream.
 *
 * @example
 * ```ts
 * import { inMemory, memoryLog } from "contrail-es";
 *
 * const log = memoryLog();
 * const [first, second] = [inMemory({ log }), inMemory({ log })];
 * await first.store.append("account", "a-1", [{ type: "Opened" }], { expectedVersion: 0 });
 * await second.store.version("account", "a-1"); // 1
 * ```
 */
export function memoryLog(): Log {
  const entries: LogEntry[] = [];
  const lastByAggregate = new Map<string, LogEntry>();
  const appended = new Notifier();

  function appendAll(added: readonly NewLogEntry[]): number[] | undefined {
    for (const entry of added) {
      const { body, after } = entry;
      const { aggregateType, aggregateId } = entry.guarded ?? entry;
      if (Buffer.byteLength(body) > DEFAULT_MAX_BODY_BYTES) {
        throw new ContrailError("LIMIT_EXCEEDED", `A commit may take at most ${DEFAULT_MAX_BODY_BYTES} bytes.`);
      }
      if ((lastByAggregate.get(aggregateKey(aggregateType, aggregateId))?.sequence ?? 0) !== after) return undefined;
    }
    appended.notify();
    return added.map(({ aggregateType, aggregateId, body }) => {
      const entry = { sequence: entries.length + 1, aggregateType, aggregateId, body };
      lastByAggregate.set(aggregateKey(aggregateType, aggregateId), entry);
      return entries.push(entry);
    });
  }

  return {
    id: uuid(),
    maxBodyBytes: DEFAULT_MAX_BODY_BYTES,
    append: async (entry) => appendAll([entry])?.[0],
    appendAll: async (added) => appendAll(added),
    supportsReadGuards: () => true,
    last: async (type, id) => lastByAggregate.get(aggregateKey(type, id)),
    get: async (sequence) => entries[sequence - 1],
    lastSequence: async () => entries.length,

    async *scan({ after, through = Infinity, aggregate }, { signal }) {
      for (let next = after; next < through; ) {
        if (signal?.aborted) throw abortError(signal);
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
