import { type JetStreamManager, jetstreamManager } from "@nats-io/jetstream";
import { connect, createInbox, headers, type NatsConnection } from "@nats-io/transport-node";
import { type Environment, freshName } from "./benchmark.js";
import { DEPOSIT } from "./domain.js";

/** A stream used through the NATS client alone: the limit for anything built on it. */
export interface RawLog extends AsyncDisposable {
  readonly connection: NatsConnection;
  readonly manager: JetStreamManager;
  readonly stream: string;
  subjectOf(id: string): string;
  /** The fastest guarded append there is: a plain publish, answered on one shared inbox. */
  append(id: string): Promise<void>;
  count(): Promise<number>;
}

const IN_FLIGHT_ON_SUBJECT = 10164;

export async function openRawLog({ servers, replicas }: Environment): Promise<RawLog> {
  const connection = await connect({ servers, noAsyncTraces: true });
  const manager = await jetstreamManager(connection);
  const stream = freshName();
  await manager.streams.add({ name: stream, subjects: [`${stream}.>`], num_replicas: replicas, allow_direct: true });

  type Ack = { seq: number; error?: { err_code: number; description: string } };
  const inbox = createInbox();
  const waiting = new Map<string, (ack: Ack) => void>();
  const heads = new Map<string, number>();
  let tokens = 0;
  connection.subscribe(`${inbox}.*`, {
    callback(_error, reply) {
      waiting.get(reply.subject)?.(reply.json());
      waiting.delete(reply.subject);
    },
  });
  const subjectOf = (id: string): string => `${stream}.events.account.${id}`;

  async function append(id: string): Promise<void> {
    const event = { id: crypto.randomUUID(), type: "Deposited", time: new Date().toISOString(), data: DEPOSIT };
    const guard = headers();
    guard.append("Nats-Expected-Last-Subject-Sequence", String(heads.get(id) ?? 0));
    const reply = `${inbox}.${++tokens}`;
    const ack = await new Promise<Ack>((resolve) => {
      waiting.set(reply, resolve);
      connection.publish(subjectOf(id), Buffer.from(JSON.stringify(event)), { reply, headers: guard });
    });
    if (ack.error?.err_code === IN_FLIGHT_ON_SUBJECT) return append(id);
    if (ack.error) throw new Error(ack.error.description);
    heads.set(id, ack.seq);
  }

  const count = async (): Promise<number> => (await manager.streams.info(stream)).state.messages;
  return { connection, manager, stream, subjectOf, append, count, [Symbol.asyncDispose]: () => connection.close() };
}
