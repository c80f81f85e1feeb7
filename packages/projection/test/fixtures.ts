import { jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";
import { defineAggregate, defineProjection } from "contrail-es";
import { inject, onTestFinished } from "vitest";
import { z } from "zod";
import { startProxy } from "../../../test/support/proxy.js";

const Keys = z.object({ keys: z.array(z.string()), value: z.unknown().optional() });

/** Its events name the documents that they change. */
export const Note = defineAggregate({
  name: "note",
  events: { Added: Keys, Removed: Keys },
  commands: {},
  initial: () => ({}),
  evolve: { Added: (state) => state, Removed: (state) => state },
  decide: {},
});

/** Keeps each value that a document was given, so that one applied twice, never or out of order shows. */
export function trail(changes = {}) {
  return defineProjection({
    name: "trail",
    from: [Note],
    key: ({ data }) => data.keys,
    initial: () => [],
    on: { Added: (values, { data }) => [...values, data.value], Removed: () => null },
    ...changes,
  });
}

export const added = (keys, value) => ({ type: "Added", data: { keys: [keys].flat(), value } });
export const removed = (keys) => ({ type: "Removed", data: { keys: [keys].flat() } });

/** Appends events, and gives the options that read them back. */
export async function write(app, events, id = "n") {
  const { position } = await app.store.append("note", id, [events].flat(), { expectedVersion: "any" });
  return { after: position };
}

/** Every document of a view, by key. It fails on a key that is listed twice. */
export async function documentsOf(view, options = {}) {
  const documents = new Map();
  let cursor: string | undefined;
  do {
    const page = await view.list({ ...options, cursor });
    for (const { key, value } of page.documents) {
      if (documents.has(key)) throw new Error(`${key} was listed twice.`);
      documents.set(key, value);
    }
    cursor = page.cursor;
  } while (cursor !== undefined);
  return Object.fromEntries(documents);
}

/** A namespace's views bucket, as an operator sees it. */
export async function viewsBucket(namespace) {
  const connection = await connect({ servers: inject("natsUrl") });
  onTestFinished(() => connection.close());
  const { streams } = await jetstreamManager(connection);
  const name = `KV_contrail-views-${namespace}`;
  return {
    streams,
    purge: () => streams.purge(name),
    delete: () => streams.delete(name),
    subjects: async () => Object.keys((await streams.info(name, { subjects_filter: ">" })).state.subjects ?? {}),
  };
}

/** A proxy to the shared server that closes with the test. */
export async function openProxy() {
  const proxy = await startProxy(inject("natsUrl"));
  onTestFinished(() => proxy.close());
  return proxy;
}
