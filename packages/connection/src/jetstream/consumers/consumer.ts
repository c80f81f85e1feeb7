import { randomBytes } from "node:crypto";
import { abortError, Deadline, type Wait, withTimeout } from "@contrail-es/runtime";
import type { ConsumerInfo } from "@nats-io/jetstream";
import { SERVER_CODES, serverCodeOf, TransientError } from "../../errors.js";
import { retryUntilAnswered } from "../reply-timeout.js";
import type { StreamChannel } from "../stream-channel.js";

// How long the server keeps the consumer of a reader that has died, or that is busy. A busy reader makes a new
// consumer.
const IDLE_NANOS = 10e9;
// The cluster places a consumer on any replica. A healthy follower is a few Raft entries behind at most.
const MAX_LAG = 16;
const MAX_PLACEMENTS = 6;

/** A consumer on the server, and how many messages have come from it. */
export interface Consumer {
  readonly stream: string;
  readonly name: string;
  /** The name of the server that it is on, in a cluster. */
  readonly server: string | undefined;
  /** The most messages that the server lets one pull ask for. */
  readonly maxBatch: number;
  /** How long the server keeps it without a pull. */
  readonly idleMs: number;
  delivered: number;
  /** Hears from each heartbeat where the consumer's replica ends, and says whether that replica has fallen behind. */
  isBehind(replicaEnd: number): boolean;
}

/** Where a consumer starts, as the JetStream API spells it. */
export interface ConsumerStart {
  readonly deliver_policy: "by_start_sequence" | "by_start_time" | "last";
  readonly opt_start_seq?: number;
  readonly opt_start_time?: string;
  readonly filter_subject?: string | undefined;
}

/** The start of a consumer that reads on after a sequence. */
export function startAfter(sequence: number, filter?: string): ConsumerStart {
  return { deliver_policy: "by_start_sequence", opt_start_seq: sequence + 1, filter_subject: filter };
}

/** The error codes with which each stream's server has refused a consumer's settings. */
const refusals = new WeakMap<StreamChannel, Set<number | undefined>>();

/**
 * Makes a consumer. If the server refuses a setting, this consumer and later ones use the stream's own value for it.
 * `onFailure` is called for each attempt that fails.
 */
export function createConsumer(
  stream: StreamChannel,
  start: ConsumerStart,
  wait: Wait,
  onFailure?: () => void,
): Promise<Consumer> {
  const refused = refusals.get(stream) ?? new Set();
  refusals.set(stream, refused);
  let placementsLeft = MAX_PLACEMENTS;
  return retryUntilAnswered(async (usualTimeoutMs, onLost) => {
    // The name comes back in every message, and the client parses it byte by byte.
    const name = randomBytes(8).toString("hex");
    const wasRefused = new Set(refused);
    const config = {
      name,
      ...start,
      ack_policy: "none",
      mem_storage: true,
      // An account may have no tier for one replica.
      num_replicas: refused.has(SERVER_CODES.noTier) ? stream.latestInfo?.config.num_replicas : 1,
      inactive_threshold: refused.has(SERVER_CODES.idleTooLong) ? undefined : IDLE_NANOS,
    };
    // The cluster may place the consumer on a server that has just died, so give up early. Each try is placed anew.
    const replyTimeoutMs = stream.hasSilentFollower ? usualTimeoutMs / 4 : usualTimeoutMs;
    const operation = `CONSUMER.CREATE.${stream.name}.${name}`;
    try {
      const query = { stream_name: stream.name, config };
      const created = await deletedOnAbort(stream, name, wait, (unabortable) =>
        stream.apiOnce<ConsumerInfo>(operation, query, unabortable, replyTimeoutMs, onLost),
      );
      const maxBatch = created.config?.max_batch || Infinity;
      const idleMs = (created.config?.inactive_threshold || IDLE_NANOS) / 1e6;
      const [server, isBehind] = [created.cluster?.leader, lagCheckFor(stream)];
      const consumer = { stream: stream.name, name, server, maxBatch, idleMs, delivered: 0, isBehind };
      if (!isLaggingReplica(stream, server) || --placementsLeft <= 0) return consumer;
      void deleteConsumer(stream, consumer);
      throw new TransientError(`The consumer on ${stream.name} was placed on a replica that is behind.`);
    } catch (error) {
      onFailure?.();
      const code = serverCodeOf(error);
      if ((code !== SERVER_CODES.noTier && code !== SERVER_CODES.idleTooLong) || wasRefused.has(code)) throw error;
      refused.add(code);
      throw new TransientError((error as Error).message, error);
    }
  }, wait);
}

/** An abort cannot call back the request that creates a consumer, so the consumer is deleted when the answer comes. */
async function deletedOnAbort(
  stream: StreamChannel,
  name: string,
  wait: Wait,
  create: (wait: Wait) => Promise<ConsumerInfo>,
): Promise<ConsumerInfo> {
  const { signal } = wait;
  if (!signal) return create(wait);
  if (signal.aborted) throw abortError(signal);
  const creating = create(new Deadline({ timeoutMs: wait.timeoutMs }));
  try {
    return await withTimeout(creating, { timeoutMs: Infinity, signal }, () => abortError(signal));
  } catch (error) {
    creating.then(
      () => deleteConsumer(stream, { stream: stream.name, name }),
      () => {},
    );
    throw error;
  }
}

/** Whether the leader, when it was last asked, said that this server is far behind. */
function isLaggingReplica({ latestInfo }: StreamChannel, server: string | undefined): boolean {
  return latestInfo?.cluster?.replicas?.some(({ name, lag = 0 }) => name === server && lag > MAX_LAG) ?? false;
}

/**
 * A follower that is stuck catching up goes on serving its consumers, and has nothing new for them. It counts as behind
 * if it lacks what the stream was known to hold one heartbeat earlier.
 */
function lagCheckFor(stream: StreamChannel): Consumer["isBehind"] {
  let knownBefore = 0;
  return (replicaEnd) => {
    const isBehind = replicaEnd < knownBefore && !stream.hasOneReplica;
    knownBefore = stream.knownSequence;
    return isBehind;
  };
}

/** Removes a consumer if the server can be reached. It never fails. */
export async function deleteConsumer(
  { client }: StreamChannel,
  { stream, name }: Pick<Consumer, "stream" | "name">,
): Promise<void> {
  try {
    const request = {
      subject: `${client.apiPrefix}.CONSUMER.DELETE.${stream}.${name}`,
      payload: "",
      replyTimeoutMs: 500,
    };
    await client.request(request, { timeoutMs: 500 });
  } catch {
    // The server removes an idle consumer by itself.
  }
}
