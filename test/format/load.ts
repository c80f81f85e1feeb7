import { readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { jetstream, jetstreamManager } from "@nats-io/jetstream";
import { connect, headers } from "@nats-io/transport-node";
import { inject, onTestFinished } from "vitest";
import { openApp, recordingLogger } from "../support/apps.js";

const STREAMS = ["events", "snapshots", "checkpoints", "leases", "views", "keys"];

/** The formats that have fixtures. A folder such as `1.1` holds only what was added to a format, and has its own test. */
export const VERSIONS = readdirSync(new URL("fixtures", import.meta.url)).filter((name) => /^\d+$/.test(name));

/** The fixtures of one format, and the domain that wrote them. */
export async function fixturesOf(version: string) {
  const path = (name: string): string => fileURLToPath(new URL(`fixtures/${version}/${name}`, import.meta.url));
  const read = (name: string): string => readFileSync(path(name), "utf8");
  const domain = await import(path("domain.mjs"));

  /** Puts the streams on the shared server, with nothing but a NATS client. `change` may drop or alter a message. */
  async function load({ namespace = domain.namespace, only = STREAMS, change = (message) => message.body } = {}) {
    const connection = await connect({ servers: inject("natsUrl") });
    const { streams } = await jetstreamManager(connection);
    const client = jetstream(connection);
    onTestFinished(async () => {
      for await (const name of streams.names()) if (name.endsWith(`-${namespace}`)) await streams.delete(name);
      await connection.close();
    });
    const renamed = (name: string): string => name.replace(domain.namespace, namespace);
    for (const stream of only) {
      const [config, ...messages] = read(`${stream}.jsonl`)
        .trimEnd()
        .split("\n")
        .map((line) => JSON.parse(line));
      await streams.add({ ...config, name: renamed(config.name), subjects: config.subjects.map(renamed) });
      // One connection keeps them in order.
      const published = messages.map((message) => {
        const body = change(message);
        if (body === undefined) return undefined;
        const marks = message.operation && headers();
        marks?.set("KV-Operation", message.operation);
        return client.publish(renamed(message.subject), body, { headers: marks });
      });
      await Promise.all(published);
    }
    const logger = recordingLogger();
    const codecs = domain.msgpack ? [domain.msgpack] : [];
    const settings = { namespace, logger, codecs, encryption: { masterKey: domain.masterKey } };
    domain.evolved?.splice(0);
    domain.projected?.splice(0);
    return {
      connection,
      open: (options = {}) => openApp({ ...settings, ...options }),
      complaints: () => logger.lines.filter((line) => /^(warn|error)/.test(line)),
    };
  }

  return { domain, path, read, load };
}
