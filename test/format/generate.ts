// Writes the fixtures of a new format. See "Stored formats" in docs/internals/contributing.md.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { jetstreamManager } from "@nats-io/jetstream";
import { connect as connectNats } from "@nats-io/transport-node";
import { connect } from "contrail-es";
import { fileOffsets } from "contrail-es/http";
import { postgresViews } from "contrail-es/postgres";
import { startServer } from "contrail-es/server";
import { manualClock } from "contrail-es/testing";
import pg from "pg";
import { startPostgres } from "../../bench/src/postgres.js";
import { newFixtures } from "./dump.js";
import { logWithHole } from "./hole.js";

const version = process.argv[2] ?? "";
if (!/^\d+$/.test(version)) throw new Error("Name the folder of the new format, such as 2.");
const { domain, file, dumpStreams } = await newFixtures(version);
const { Account, Person, Speaker, namespace, masterKey, rich, metadata } = domain;

async function writeHistory(options, pool) {
  await using app = await connect(options);
  await using packing = await connect({ ...options, codec: domain.msgpack });
  const note = { type: "Noted", data: rich, metadata, schemaVersion: 2, time: domain.began };
  const origin = { expectedVersion: "any", correlationId: "talk", causationId: "cause" };
  await app.store.append("note", "a.*> é", [note, { type: "Empty" }], origin);
  await packing.store.append("note", "a.*> é", [note], origin);

  // Past 16 commits, links have two levels.
  const accounts = app.aggregate(Account, { snapshots: { every: 17 } });
  for (let count = 1; count <= 18; count++) {
    await accounts.execute("eu.42", "move", { cents: 10n }, { commandId: `pay-${count}` });
  }
  await domain.transfer(app);

  const persons = app.aggregate(Person, { snapshots: { every: 1 } });
  for (const id of ["kept", "gone"]) await persons.execute(id, "join", { email: `${id}@example.com`, plan: "free" });
  await app.forget("gone");

  const speakers = app.aggregate(Speaker);
  for (const word of ["a.b", "a.b", "rude", domain.longWord, "\0"]) await speakers.execute("1", "say", { word });
  await speakers.execute("1", "ban", { word: "rude" });

  const clock = manualClock(domain.began);
  const Said = ({ data }) => {
    if (data.word === "rude") throw new Error("It is rude.");
  };
  const readers = [
    await app.subscribe({ name: "listener", from: [Speaker], on: { Said }, partitions: 2, onError: () => "park" }),
    await app.project(domain.words("words")),
    await app.project(domain.words("rows"), { storage: postgresViews(pool) }),
    await app.workflow(domain.Welcome, { clock }),
    await app.workflow(domain.Fine, { clock }),
  ];
  const catchUp = async () => {
    for (const reader of readers) await reader.waitFor(await app.store.head());
  };
  await catchUp();
  await clock.advance(1_000);
  await catchUp();

  for await (const event of app.store.read("speaker", "1", { fromVersion: 4, toVersion: 4 })) {
    await fileOffsets(file("feed.offset")).save(event.position);
  }
}

/** The statements that made the schema, then one that fills each table. */
async function dumpTables(pool, statements: string[]) {
  for (const name of ["view_builds", "view_checkpoints", "view_rows"]) {
    const { rows } = await pool.query(`SELECT json_agg(t)::text AS json FROM contrail.${name} t`);
    const records = `json_populate_recordset(NULL::contrail.${name}, $json$${rows[0].json}$json$)`;
    statements.push(`INSERT INTO contrail.${name} SELECT * FROM ${records}`);
  }
  writeFileSync(file("postgres.sql"), statements.map((statement) => `${statement.trim()};\n`).join(""));
}

function contrail(servers: string, namespace: string, ...args: string[]): Buffer {
  const bin = fileURLToPath(new URL("../../dist/bin.js", import.meta.url));
  return execFileSync(process.execPath, [bin, ...args], { env: { NATS_URL: servers, CONTRAIL_NAMESPACE: namespace } });
}

/** What `accept-loss` leaves in the metadata of a stream. */
async function dumpLoss(servers: string) {
  const connection = await connectNats({ servers });
  await logWithHole(connection, "lossy");
  contrail(servers, "lossy", "accept-loss", "--yes");
  const { config } = await (await jetstreamManager(connection)).streams.info("contrail-events-lossy");
  writeFileSync(file("loss.json"), config.metadata["contrail.loss"]);
  await connection.close();
}

const [server, postgres] = await Promise.all([startServer({ sync: false }), startPostgres()]);
const statements: string[] = [];
const pool = new pg.Pool({ connectionString: postgres.url }).on("connect", (client) => {
  const query = client.query.bind(client);
  client.query = (statement, ...rest) => {
    const text = statement.text ?? statement;
    if (/^\s*CREATE /.test(text)) statements.push(text);
    return query(statement, ...rest);
  };
});
try {
  const options = { servers: server.url, namespace, encryption: { masterKey } };
  await writeHistory(options, pool);
  // Still running at the dump, and with a lease that no test outlasts.
  await using node = await connect({ ...options, leaseMs: 600_000 });
  await node.cluster.join({ nodeId: "first", hosts: [Account] });
  await new Promise((lead) => node.cluster.elect("chair", lead));
  await dumpStreams(server.url);
  await dumpTables(pool, statements);
  writeFileSync(file("export.jsonl"), contrail(server.url, namespace, "export"));
  await dumpLoss(server.url);
} finally {
  await pool.end();
  await Promise.all([server.stop(), postgres.stop()]);
}
