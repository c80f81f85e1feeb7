import { randomUUID } from "node:crypto";
import { jetstream, jetstreamManager } from "@nats-io/jetstream";

/** Makes a log that has lost the second of its three commits, with any more `metadata` on its stream. */
export async function logWithHole(connection, namespace: string, metadata = {}): Promise<void> {
  const { streams } = await jetstreamManager(connection);
  const name = `contrail-events-${namespace}`;
  await streams.add({
    name,
    subjects: [`contrail.${namespace}.events.>`],
    discard: "new",
    allow_direct: true,
    allow_atomic: true,
    metadata: { "contrail.log": randomUUID(), ...metadata },
  });
  for (const id of [1, 2, 3]) {
    const events = [{ id: randomUUID(), type: "Noted", time: new Date() }];
    const body = JSON.stringify({ format: 1, number: 1, version: 1, links: [], events });
    await jetstream(connection).publish(`contrail.${namespace}.events.note.${id}`, body);
  }
  await streams.deleteMessage(name, 2);
  await streams.update(name, { deny_delete: true, deny_purge: true });
}
