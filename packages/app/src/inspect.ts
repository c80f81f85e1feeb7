import { natsBusTransport } from "@contrail-es/bus";
import { natsClusterTransport } from "@contrail-es/cluster";
import { type Client, ExistingBucket } from "@contrail-es/connection";
import type { Key, KeyValueEntry, Log } from "@contrail-es/event";
import { readKvBuild } from "@contrail-es/kv-views";
import { ViewBrowser } from "@contrail-es/projection";
import { decodeRecord, type Wait } from "@contrail-es/runtime";
import type { App } from "./app.js";
import { createApp } from "./create-app.js";
import { type AppOptions, settingsFrom } from "./options.js";

/**
 * An app for tools that look at a namespace and steer its subscriptions. It creates no bucket, and closing it leaves
 * the client open. Not public.
 */
export function inspect(client: Client, log: Log, options: AppOptions): App {
  return createApp(
    {
      namespace: client.namespace,
      log,
      snapshots: new ExistingBucket(client, "snapshots"),
      bus: natsBusTransport(client),
      cluster: natsClusterTransport(client),
      openBucket: async (purpose) => new (purpose === "leases" ? LiveLeases : ExistingBucket)(client, purpose),
      close: async () => {},
    },
    settingsFrom("inspect", options, []),
  );
}

/** Reads the documents of a namespace's views for tools. It writes nothing, and creates no bucket. Not public. */
export function browseViews(
  { client, log }: { readonly client: Client; readonly log: Log },
  { showPersonal = false }: { readonly showPersonal?: boolean | undefined },
): ViewBrowser {
  const [registrations, views] = [new ExistingBucket(client, "checkpoints"), new ExistingBucket(client, "views")];
  return new ViewBrowser({
    namespace: client.namespace,
    log,
    registrations,
    readBuild: (view, build) => readKvBuild(views, view, build),
    showPersonal,
  });
}

/**
 * The leases bucket without the leases of dead processes. Normally a live process removes a lease once it has seen no
 * renewal for `leaseMs`, but there may be none, and a tool exits too soon to watch for that long. With no live process
 * nobody writes to the bucket, so a bucket that has been idle for longer than `leaseMs` shows that the lease is dead.
 */
class LiveLeases extends ExistingBucket {
  override async get(key: Key, wait: Wait): Promise<KeyValueEntry | undefined> {
    const entry = await super.get(key, wait);
    if (!entry || key[0] !== "lease") return entry;
    const { leaseMs } = decodeRecord<{ leaseMs?: number }>(entry.value, "A lease");
    return leaseMs !== undefined && (await this.idleMs(wait)) > leaseMs ? undefined : entry;
  }
}
