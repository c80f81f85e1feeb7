import assert from "node:assert/strict";
import { postgreSQLProjection } from "@event-driven-io/emmett-postgresql";
import type { Environment, PreparedContender } from "../benchmark.js";
import { underLoad } from "../concurrent-calls.js";
import { timeDelivery } from "../delivery.js";
import { account, type Deposited, deposits, fill, poolsFor, tuned, withStore } from "./store.js";

const BATCHES = [100, 300, 1_000].flatMap((batch) => [0, 10].map((pollMs) => ({ batch, pollMs })));
const ADD_TO_BALANCE =
  "INSERT INTO balances VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET balance = balances.balance + $2";

export async function loads(
  environment: Environment,
  callers: number,
  aggregates: number,
  events: number,
): Promise<PreparedContender> {
  await fill(environment, aggregates, events);
  let next = 0;
  return tuned(environment, poolsFor(environment, callers), ({ pool }, seconds) =>
    withStore(environment, pool, (store) =>
      underLoad(callers, seconds, async () => {
        const { state } = await store.aggregateStream(`account-a${(next++ * 7_919) % aggregates}`, account);
        assert.equal(state.balance, events);
      }),
    ),
  );
}

/** Emmett would take minutes over the whole backlog, so it is timed for the usual seconds, from its second batch on. */
export async function catchUp(environment: Environment, backlog: number): Promise<PreparedContender> {
  await fill(environment, Math.ceil(backlog / 200), 200);
  return tuned(environment, BATCHES, ({ batch, pollMs }, seconds) =>
    withStore(environment, 4, async (store, pool) => {
      await pool.query("TRUNCATE emt_processors");
      const consumer = store.consumer<Deposited>({ pulling: { batchSize: batch, pullingFrequencyInMs: pollMs } });
      let [delivered, start, perSecond] = [0, 0, 0];
      consumer.reactor<Deposited>({
        processorId: crypto.randomUUID(),
        eachMessage({ data, metadata }) {
          delivered += data.amount;
          assert.equal(metadata.globalPosition, BigInt(delivered));
          if (delivered === batch + 1) start = performance.now();
        },
        stopAfter() {
          const elapsed = (performance.now() - start) / 1_000;
          perSecond = (delivered - batch) / elapsed;
          return start > 0 && (elapsed >= seconds || delivered === backlog);
        },
      });
      await consumer.start();
      assert.ok(start > 0 && (performance.now() - start >= seconds * 1_000 || delivered === backlog));
      return { perSecond };
    }),
  );
}

/** Timed as `catchUp` is. Each event is one upsert in plain SQL, which is less work than a Pongo document takes. */
export async function rebuild(
  environment: Environment,
  backlog: number,
  documents: number,
): Promise<PreparedContender> {
  const events = Math.ceil(backlog / documents);
  await fill(environment, documents, events);
  return tuned(
    environment,
    BATCHES.filter(({ pollMs }) => pollMs === 0),
    ({ batch, pollMs }, seconds) =>
      withStore(environment, 4, async (store, pool) => {
        await pool.query(`TRUNCATE emt_processors; DROP TABLE IF EXISTS balances;
        CREATE TABLE balances (id text PRIMARY KEY, balance int NOT NULL)`);
        const consumer = store.consumer<Deposited>({ pulling: { batchSize: batch, pullingFrequencyInMs: pollMs } });
        let [applied, start] = [0, 0];
        const projection = postgreSQLProjection<Deposited>({
          name: `balances-${crypto.randomUUID()}`,
          canHandle: ["Deposited"],
          async handle(events, { connection }) {
            for (const { data, metadata } of events) {
              if (applied++ === batch) start = performance.now();
              await connection.client.query({
                name: "add",
                text: ADD_TO_BALANCE,
                values: [metadata.streamName, data.amount],
              });
            }
          },
        });
        const isOver = (): boolean => start > 0 && performance.now() - start >= seconds * 1_000;
        consumer.projector<Deposited>({ projection, stopAfter: () => isOver() || applied === documents * events });
        await consumer.start();
        const perSecond = (applied - batch) / ((performance.now() - start) / 1_000);
        assert.ok(start > 0);
        assert.equal(Number((await pool.query("SELECT sum(balance) FROM balances")).rows[0].sum), applied);
        return { perSecond };
      }),
  );
}

/**
 * One write at a time, timed from the call until a consumer has the event. An idle consumer doubles its pause, up to a
 * second. So it is first given a full batch, which sets the pause to 0, where doubling leaves it.
 */
export function live(environment: Environment): Promise<PreparedContender> {
  return tuned(environment, [{ batch: 1, pollMs: 0 }], ({ batch, pollMs }, seconds) =>
    withStore(environment, 4, async (store, pool) => {
      await pool.query("TRUNCATE emt_messages, emt_streams, emt_processors");
      const append = (version: number): Promise<unknown> =>
        store.appendToStream("account-a", deposits(1), { expectedStreamVersion: BigInt(version) });
      const consumer = store.consumer<Deposited>({ pulling: { batchSize: batch, pullingFrequencyInMs: pollMs } });
      let onEvent = (): void => {};
      consumer.reactor<Deposited>({ processorId: crypto.randomUUID(), eachMessage: () => onEvent() });
      // The pause after the first batch is still a long one, so the timing starts after the second.
      await append(0);
      await append(1);
      const primed = new Promise<void>((resolve) => {
        let seen = 0;
        onEvent = () => {
          if (++seen === 2) resolve();
        };
      });
      const running = consumer.start();
      await Promise.race([primed, running]);
      const sample = await timeDelivery(
        seconds,
        (turn) => append(turn + 2),
        async (listener) => {
          onEvent = listener;
        },
      );
      await consumer.stop();
      await running;
      return sample;
    }),
  );
}
