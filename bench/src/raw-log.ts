import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { JetStreamApiError, type JetStreamManager, jetstreamManager, type StreamConfig } from "@nats-io/jetstream";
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
  /** Appends as if the aggregate had no commit yet, and throws unless the server refuses that. */
  appendInConflict(id: string): Promise<void>;
  count(): Promise<number>;
}

const NO_SUITABLE_PEERS = 10005;
const WRONG_LAST_SEQUENCE = 10071;
const IN_FLIGHT_ON_SUBJECT = 10164;

/** A cluster that has only just formed may still count a peer as offline, so it is given 10 seconds. */
async function addStream(
  { streams }: JetStreamManager,
  config: Partial<StreamConfig> & { name: string },
): Promise<void> {
  for (let attemptsLeft = 100; ; attemptsLeft--) {
    try {
      return void (await streams.add(config));
    } catch (error) {
      if (attemptsLeft === 0 || !(error instanceof JetStreamApiError) || error.code !== NO_SUITABLE_PEERS) throw error;
      await sleep(100);
    }
  }
}

export async function openRawLog({ servers, replicas }: Pick<Environment, "servers" | "replicas">): Promise<RawLog> {
  const connection = await connect({ servers, noAsyncTraces: true });
  const manager = await jetstreamManager(connection);
  const stream = freshName();
  await addStream(manager, { name: stream, subjects: [`${stream}.>`], num_replicas: replicas, allow_direct: true });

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

  function publish(id: string, after: number): Promise<Ack> {
    const event = { id: crypto.randomUUID(), type: "Deposited", time: new Date().toISOString(), data: DEPOSIT };
    const guard = headers();
    guard.append("Nats-Expected-Last-Subject-Sequence", String(after));
    const reply = `${inbox}.${++tokens}`;
    return new Promise<Ack>((resolve) => {
      waiting.set(reply, resolve);
      connection.publish(subjectOf(id), Buffer.from(JSON.stringify(event)), { reply, headers: guard });
    });
  }

  async function append(id: string): Promise<void> {
    const ack = await publish(id, heads.get(id) ?? 0);
    if (ack.error?.err_code === IN_FLIGHT_ON_SUBJECT) return append(id);
    if (ack.error) throw new Error(ack.error.description);
    heads.set(id, ack.seq);
  }

  async function appendInConflict(id: string): Promise<void> {
    assert.equal((await publish(id, 0)).error?.err_code, WRONG_LAST_SEQUENCE);
  }

  const count = async (): Promise<number> => (await manager.streams.info(stream)).state.messages;
  return {
    connection,
    manager,
    stream,
    subjectOf,
    append,
    appendInConflict,
    count,
    [Symbol.asyncDispose]: () => connection.close(),
  };
}
