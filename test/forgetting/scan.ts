import { jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";

/** The subject and body of every message in a namespace's streams and buckets, as one text. */
export async function everythingIn(servers, namespace) {
  const connection = await connect({ servers });
  try {
    const manager = await jetstreamManager(connection);
    const texts = [];
    for await (const { config, state } of manager.streams.list()) {
      if (!config.name.endsWith(namespace)) continue;
      for (let seq = Math.max(1, state.first_seq); ; ) {
        const message = await manager.streams.getMessage(config.name, { seq, next_by_subj: ">" });
        if (!message) break;
        texts.push(`${message.subject} ${message.string()}`);
        seq = message.seq + 1;
      }
    }
    return texts.join("\n");
  } finally {
    await connection.close();
  }
}
