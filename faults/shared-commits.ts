import { jetstream } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";

/** How many of a log's commits were stored in a batch that several writes shared. Read guards are not counted. */
export async function countSharedCommits(servers: readonly string[], stream: string): Promise<number> {
  const connection = await connect({ servers: [...servers] });
  try {
    const consumer = await jetstream(connection, { timeout: 30_000 }).consumers.get(stream, { headers_only: true });
    if ((await consumer.info(true)).num_pending === 0) return 0;
    const sizes = new Map<string, number>();
    const shared = new Set<string>();
    for await (const { headers, info } of await consumer.consume()) {
      const batch = headers?.get("Nats-Batch-Id");
      if (batch && headers?.has("Contrail-End")) shared.add(batch);
      if (batch && !headers?.has("Nats-Expected-Last-Subject-Sequence-Subject"))
        sizes.set(batch, (sizes.get(batch) ?? 0) + 1);
      if (info.pending === 0) break;
    }
    return [...shared].reduce((sum, batch) => sum + (sizes.get(batch) ?? 0), 0);
  } finally {
    await connection.close();
  }
}
