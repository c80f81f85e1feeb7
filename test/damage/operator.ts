import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { createInbox } from "@nats-io/transport-node";
import { defineProjection } from "contrail-es";
import { expect } from "vitest";
import { contrail, PATIENT } from "../../packages/cli/test/contrail.js";
import { administer } from "../../packages/store-jetstream/test/admin.js";
import { Account } from "../support/account.js";
import { collect, openApp } from "../support/apps.js";

export const refusal = (code, text = "") => ({ code, message: expect.stringContaining(text) });
export const deposit = (app, id, amount = 1) => app.aggregate(Account).execute(id, "deposit", { amount });
export const balance = async (app, id) => (await app.aggregate(Account).load(id)).state.balance;

export const totals = defineProjection({
  name: "totals",
  from: [Account],
  key: (event) => event.aggregateId,
  initial: () => 0,
  on: { Deposited: (total, { data }) => total + data.amount },
});

/** A new namespace, with what an operator can do to it. */
export async function operate(servers) {
  const admin = await administer(servers);
  const { connection, manager, namespace } = admin;
  const bucket = (purpose) => `KV_contrail-${purpose}-${namespace}`;
  const ask = async (subject, body) => {
    const reply = await connection.request(subject, body, { timeout: 20_000 });
    const answer = reply.data.length > 0 ? reply.json() : {};
    if (answer.error) throw new Error(answer.error.description);
    return answer;
  };
  const witness = async () => {
    const last_by_subj = `$KV.contrail-snapshots-${namespace}.witness`;
    return (await manager.streams.getMessage(bucket("snapshots"), { last_by_subj }))?.json();
  };
  const streams = async () => (await collect(manager.streams.names())).filter((name) => name.endsWith(namespace));

  return {
    ...admin,
    bucket,
    streams,
    open: (options = {}) => openApp({ namespace, ...(servers && { servers }), ...options }),
    run: (...argv) => contrail(argv, { CONTRAIL_NAMESPACE: namespace, ...(servers && { NATS_URL: `${servers}` }) }),
    witnessed: (sequence) => expect.poll(witness, PATIENT).toMatchObject({ sequence }),

    /** The server's snapshot API, which is behind `nats stream backup`. */
    async backUp(name = admin.name) {
      const deliver_subject = createInbox();
      const subscription = connection.subscribe(deliver_subject);
      const request = JSON.stringify({ deliver_subject, no_consumers: true, jsck: true });
      const { config, state } = await ask(`$JS.API.STREAM.SNAPSHOT.${name}`, request);
      const chunks = [];
      for await (const chunk of subscription) {
        if (chunk.data.length === 0) break;
        chunks.push(chunk.data.slice());
        chunk.respond();
      }
      return { config, state, chunks };
    },

    /** Deletes the stream if it is there, and calls the API that is behind `nats stream restore`. */
    async restore({ config, state, chunks }) {
      if ((await streams()).includes(config.name)) await manager.streams.delete(config.name);
      const { deliver_subject } = await ask(`$JS.API.STREAM.RESTORE.${config.name}`, JSON.stringify({ config, state }));
      for (const chunk of [...chunks, new Uint8Array()]) await ask(deliver_subject, chunk);
    },
  };
}

/** The files that hold a stream's messages under a server's folder, oldest first. */
export async function blocksOf(dir, stream) {
  const blocks = (await filesIn(dir)).filter((path) => path.includes(`/${stream}/msgs/`) && path.endsWith(".blk"));
  return blocks.sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
}

/** A running server renames and removes folders, so one that has just been listed may be gone. */
async function filesIn(dir) {
  const entries = await readdir(dir, { withFileTypes: true }).catch((error) => {
    if (error.code === "ENOENT") return [];
    throw error;
  });
  const below = (entry) => (entry.isDirectory() ? filesIn(join(dir, entry.name)) : [join(dir, entry.name)]);
  return (await Promise.all(entries.map(below))).flat();
}
