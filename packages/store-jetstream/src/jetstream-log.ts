import {
  type Client,
  findStream,
  HEADER_BYTES,
  logStreamName,
  type NewMessage,
  publish,
  Stream,
} from "@contrail-es/connection";
import { ContrailError, type Log, type NewLogEntry, type Wait } from "@contrail-es/event";
import type { StreamInfo } from "@nats-io/jetstream";
import { logIdentity } from "./identity.js";
import { logIdOf, openStream } from "./open-stream.js";
import { scan } from "./scan.js";
import { EventSubjects } from "./subjects.js";

/** The log of a namespace, on JetStream. */
export interface JetStreamLog extends Log {
  /** How many servers hold a copy. */
  readonly replicas: number;
}

/** Opens a namespace's log, and creates it if there is none. */
export async function openLog(client: Client, replicas: number | undefined, wait: Wait): Promise<JetStreamLog> {
  return logIn(client, await openStream(client, replicas, wait), true);
}

/** A namespace's log for reading only, if it has one. Unsafe settings do not stop it: the events may need rescuing. */
export async function findLog(client: Client, wait: Wait): Promise<JetStreamLog | undefined> {
  const info = await findStream(client, logStreamName(client.namespace), wait);
  if (!info) return undefined;
  const refuse = (): Promise<never> =>
    Promise.reject(new ContrailError("MISCONFIGURED", "This log was opened for reading only."));
  return Object.assign(logIn(client, info, false), { append: refuse, appendAll: refuse });
}

function logIn(client: Client, info: StreamInfo, writes: boolean): JetStreamLog {
  const { config } = info;
  const id = logIdOf(info);
  const stream = new Stream(client, config.name, logIdentity(config.name, client.namespace, id, writes));
  const subjects = new EventSubjects(client.namespace);
  const messageLimit = config.max_msg_size > 0 ? config.max_msg_size : Infinity;
  const beforeFirst = Math.max(1, config.first_seq ?? 1) - 1;
  const messageOf = ({ aggregateType, aggregateId, body, after }: NewLogEntry): NewMessage => ({
    subject: subjects.of(aggregateType, aggregateId),
    body,
    after,
  });

  return {
    id,
    replicas: config.num_replicas,
    get maxBodyBytes() {
      return Math.min(client.maxPayload, messageLimit) - HEADER_BYTES;
    },
    append: (entry, wait) => publish(stream, [messageOf(entry)], wait),
    async appendAll(entries, wait) {
      const last = await publish(stream, entries.map(messageOf), wait);
      return last === undefined ? undefined : entries.map((_, index) => last - entries.length + 1 + index);
    },

    async last(aggregateType, aggregateId, wait) {
      const message = await stream.get({ last_by_subj: subjects.of(aggregateType, aggregateId) }, wait);
      return message && { sequence: message.sequence, aggregateType, aggregateId, body: message.body };
    },
    async get(sequence, wait) {
      const message = await stream.getAt(sequence, wait);
      return message && subjects.entry(message);
    },
    async lastSequence(wait) {
      const { last_seq } = (await stream.info(wait)).state;
      return last_seq > beforeFirst ? last_seq : 0;
    },
    scan: (range, wait) => scan(stream, subjects, { ...range, after: Math.max(range.after, beforeFirst) }, wait),
    sequenceNear: async (time, wait) => (await stream.get({ start_time: time.toISOString() }, wait))?.sequence,
  };
}
