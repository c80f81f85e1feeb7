import { type NewMessage, publish, SERVER_CODES, type Stream, serverCodeOf } from "@contrail-es/connection";
import type { LogEntry } from "@contrail-es/event";
import { isContrailError, type Wait } from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import type { LogIntegrityMonitor } from "../integrity/log-integrity-monitor.js";
import { mayTearBatches } from "../integrity/torn-batch.js";
import { checkReadable } from "../integrity/unreadable-commit.js";
import type { EventSubjects } from "../subjects.js";

// Each reply may hold a whole commit, and the server cuts off a client that is 64 MB behind.
const READS_AT_ONCE = 32;

/** A commit to store among many. */
export interface BulkEntry extends Omit<LogEntry, "sequence"> {
  /** The sequence of the aggregate's last commit, or 0. It is `undefined` if that commit is in the same call. */
  readonly after: number | undefined;
}

/** Stores many commits with one round trip and one sync. */
export interface BulkAppender {
  /** False where a power cut could leave part of a batch. Such a server also syncs each message, so a batch gains little. */
  isSafe(): boolean;
  /**
   * Stores the entries next to each other, all or none, and gives the sequence of the last. With `logEnd`, they are
   * stored only if that is the log's last sequence, so their own are known in advance. An aggregate may have several
   * entries only then. After "conflict", another writer may have stored some of the same commits.
   * Pass `isLogKnown` if the caller has read or written every commit up to `logEnd`. That saves a request for each
   * new aggregate.
   */
  append(
    entries: readonly BulkEntry[],
    logEnd: number | undefined,
    wait: Wait,
    isLogKnown: boolean,
  ): Promise<number | "conflict" | "too-many">;
}

/** Appends to a log by atomic batches. */
export function bulkAppender(
  stream: Stream,
  subjects: EventSubjects,
  monitor: LogIntegrityMonitor,
  opened: StreamInfo,
): BulkAppender {
  const options = { findWriteBlock: monitor.findTornBatch, findOutcome };
  return {
    isSafe: () => !mayTearBatches(stream.latestInfo ?? opened),
    async append(entries, logEnd, wait, isLogKnown) {
      if (!isLogKnown) {
        // The guard would let a new history start over a commit that the server cannot read.
        const firstCommits = entries.filter(({ after }) => after === 0);
        await Promise.all(firstCommits.map((entry) => checkReadable(stream, subjects, entry, wait)));
      }
      if (!monitor.isHealthy) await monitor.check(wait);
      const messages = entries.map(({ aggregateType, aggregateId, body, after }, index) => ({
        subject: subjects.of(aggregateType, aggregateId),
        body,
        after,
        streamEnd: index === 0 ? logEnd : undefined,
        // A server that runs out of room can stop in the middle of a batch, and that must not pass for a torn transaction.
        endsWrite: true,
      }));
      try {
        const last = await publish(stream, messages, wait, options);
        if (last !== undefined) monitor.noteCommit(last, (entries.at(-1) as BulkEntry).body);
        return last ?? "conflict";
      } catch (error) {
        const refusal = isContrailError(error, "OUTCOME_UNKNOWN") ? error.cause : error;
        if (serverCodeOf(refusal) === SERVER_CODES.batchTooLarge) return "too-many";
        throw error;
      }
    },
  };
}

/**
 * What became of a batch whose reply was lost or cannot be trusted. A second import of the same file writes the same
 * bytes in batches of other sizes, so finding one message says nothing of the rest, and each is compared.
 */
async function findOutcome(
  stream: Stream,
  messages: readonly NewMessage[],
  wait: Wait,
): Promise<number | "conflict" | "not-found"> {
  const first = messages[0] as NewMessage;
  const successorOf = ({ subject, after = 0 }: NewMessage) =>
    stream.get({ seq: after + 1, next_by_subj: subject }, wait);
  // The guards are read first. Once one has failed the batch can no longer be stored, so what is read next is final.
  const guarded = messages.filter(({ after }) => after !== undefined);
  const guardFailed =
    (first.streamEnd !== undefined && (await stream.info(wait)).state.last_seq !== first.streamEnd) ||
    (await some(guarded, async (message) => (await successorOf(message)) !== undefined));
  if (!guardFailed) return "not-found";

  const start = (await successorOf(first))?.sequence;
  if (start === undefined) return "conflict";
  const differs = await some([...messages.entries()], async ([index, { subject, body }]) => {
    const stored = await stream.getAt(start + index, wait);
    return stored?.subject !== subject || stored.body !== body;
  });
  return differs ? "conflict" : start + messages.length - 1;
}

async function some<T>(items: readonly T[], test: (item: T) => Promise<boolean>): Promise<boolean> {
  for (let at = 0; at < items.length; at += READS_AT_ONCE) {
    if ((await Promise.all(items.slice(at, at + READS_AT_ONCE).map(test))).includes(true)) return true;
  }
  return false;
}
