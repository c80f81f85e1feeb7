import { readdirSync, writeFileSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import os from "node:os";
import { fileURLToPath } from "node:url";
import { jetstreamManager } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";

/** Opens a folder for new fixtures, and the domain in it. */
export async function newFixtures(name: string) {
  const folder = new URL(`fixtures/${name}/`, import.meta.url);
  if (readdirSync(folder).join() !== "domain.mjs") {
    throw new Error("Fixtures are never written twice. Make a new folder that holds only a domain.mjs.");
  }
  const file = (name: string): string => fileURLToPath(new URL(name, folder));

  // Leases name their host.
  os.hostname = () => "fixture";
  syncBuiltinESMExports();

  /** One file per stream: its settings, then its messages. */
  async function dumpStreams(servers: string) {
    const connection = await connect({ servers });
    const { streams } = await jetstreamManager(connection);
    for await (const { config, state } of streams.list()) {
      const metadata = Object.entries(config.metadata ?? {}).filter(([name]) => !name.startsWith("_nats"));
      const rows: unknown[] = [{ ...config, metadata: Object.fromEntries(metadata) }];
      for (let seq = 1; seq <= state.last_seq; seq++) {
        const message = await streams.getMessage(config.name, { seq });
        const operation = message?.header?.get("KV-Operation") || undefined;
        if (message) rows.push({ subject: message.subject, operation, body: message.string() });
      }
      writeFileSync(file(`${config.name.split("-")[1]}.jsonl`), rows.map((row) => `${JSON.stringify(row)}\n`).join(""));
    }
    await connection.close();
  }

  return { file, dumpStreams, domain: await import(new URL("domain.mjs", folder).href) };
}
