// The benchmark fills its large log in bulk. These tests hold that to what ordinary appends store.
import { jetstreamManager } from "@nats-io/jetstream";
import { connect as connectNats } from "@nats-io/transport-node";
import { connect } from "contrail-es";
import { startServer } from "contrail-es/server";
import { expect, test } from "vitest";
import { withStore } from "../../bench/src/emmett/store.js";
import { depositAt, idOf, Layout } from "../../bench/src/large-log/layout.js";
import { fillLog } from "../../bench/src/large-log/stores/fill-log.js";
import { fillTables } from "../../bench/src/large-log/stores/fill-tables.js";
import { startPostgres } from "../../bench/src/postgres.js";
import { needs } from "../support/needs.js";

const layout = new Layout(240);
const sequences = Array.from({ length: layout.commits }, (_, index) => index + 1);
const appends = sequences.map((sequence) => {
  const commit = layout.commitAt(sequence);
  const events = [{ type: "Deposited", data: depositAt(sequence) }];
  return { id: idOf(commit), expectedVersion: commit.version - 1, events };
});

const UUID_7 = /[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}/;
const TIME = /\d{4}-\d\d-\d\dT[\d:.]{12}Z/;

test("the filled log has the subjects, headers and bodies that appends leave, but for ids and times", async () => {
  await using server = await startServer({ sync: false });
  await (await connect({ servers: server.url, namespace: "filled" })).close();
  await fillLog(server.url, "filled", layout, { after: 0, through: 24 });
  await fillLog(server.url, "filled", layout, { after: 24, through: layout.commits });
  await using app = await connect({ servers: server.url, namespace: "appended" });
  for (const { id, events, expectedVersion } of appends)
    await app.store.append("account", id, events, { expectedVersion });

  const connection = await connectNats({ servers: server.url });
  const { streams } = await jetstreamManager(connection);
  const messagesOf = (namespace: string) =>
    Promise.all(
      sequences.map(async (seq) => {
        const message = await streams.getMessage(`contrail-events-${namespace}`, { seq });
        const body = message?.string().replace(UUID_7, "id").replace(TIME, "time");
        return [message?.subject.replace(namespace, ""), String(message?.header), body];
      }),
    );
  const [filled, appended] = await Promise.all([messagesOf("filled"), messagesOf("appended")]);
  await connection.close();
  expect(filled).toEqual(appended);
});

test("Emmett's filled tables have the rows and indexes that its appends leave, but for ids and times", async () => {
  needs("postgres");
  await using server = await startPostgres();
  await withStore({ postgres: server.url }, 1, async (store, pool) => {
    const contents = async () => {
      const rowsOf = async (query: string) => (await pool.query(query)).rows;
      return {
        messages: await rowsOf(`SELECT to_jsonb(m) - 'message_id' - 'created' - 'transaction_id' AS columns,
          length(message_id), rank() OVER (ORDER BY transaction_id) FROM emt_messages m ORDER BY ctid`),
        streams: await rowsOf("SELECT * FROM emt_streams ORDER BY stream_id"),
        indexes: await rowsOf("SELECT indexdef FROM pg_indexes WHERE tablename LIKE 'emt%' ORDER BY 1"),
      };
    };
    for (const { id, events, expectedVersion } of appends) {
      await store.appendToStream(`account-${id}`, events, { expectedStreamVersion: BigInt(expectedVersion) });
    }
    const appended = await contents();
    expect(appended.messages).toHaveLength(layout.commits);
    await fillTables(pool, layout);
    expect(await contents()).toEqual(appended);
  });
});
