import { natsBusTransport } from "@contrail-es/bus";
import { natsClusterTransport } from "@contrail-es/cluster";
import {
  CLIENT_OPTIONS,
  type JetStreamOptions,
  type NatsOptions,
  openBucket,
  openClient,
} from "@contrail-es/connection";
import { ContrailError, checkInteger, Deadline, type Wait, waitFrom } from "@contrail-es/runtime";
import { checkCompression, openLog } from "@contrail-es/store-jetstream";
import type { App } from "./app.js";
import type { Backend } from "./backend.js";
import { createApp } from "./create-app.js";
import { type AppOptions, settingsFrom } from "./options.js";

/** The options of `connect`: the app's own, and `servers` with any option of the NATS client, or a `connection`. */
export interface ConnectOptions extends AppOptions, NatsOptions, JetStreamOptions {
  /** Keeps this app's log and all else apart from others on the same servers: 1 to 64 letters, digits, `-` or `_`. */
  readonly namespace: string;
  /** How many servers hold a copy of the log. For a new namespace it defaults to 3 on a cluster, and else to 1. */
  readonly replicas?: number | undefined;
  /** Whether the servers compress the log's files. For a new namespace it defaults to `"none"`. */
  readonly compression?: "s2" | "none" | undefined;
  /** Gives up connecting when it aborts. */
  readonly signal?: AbortSignal | undefined;
}

/**
 * Connects to NATS and opens a namespace, which is created on first use.
 *
 * @example
 * ```ts
 * import { connect } from "contrail-es";
 *
 * const app = await connect({ servers: "nats://127.0.0.1:4222", namespace: "bank" });
 * console.log(await app.store.head());
 * await app.close();
 * ```
 */
export async function connect(options: ConnectOptions): Promise<App> {
  if (typeof options === "string") {
    // The usual error would quote the URL, with any password that it holds.
    throw new ContrailError("INVALID_INPUT", "connect takes options, not a URL: pass { servers, namespace }.");
  }
  const settings = settingsFrom("connect", options, [
    "namespace",
    "replicas",
    "compression",
    "signal",
    ...CLIENT_OPTIONS,
  ]);
  const { namespace, replicas, compression, signal } = options;
  if (replicas !== undefined) checkInteger("replicas", replicas, 1, 5);
  if (compression !== undefined) checkCompression(compression);
  const deadline = new Deadline(waitFrom({ signal }, settings.timeoutMs));

  const client = await openClient(options, namespace, settings.logger, deadline);
  try {
    const log = await openLog(client, replicas, deadline, compression);
    const bucket: Backend["openBucket"] = (purpose, wait) => openBucket(client, purpose, log.replicas, wait);
    const snapshots = await bucket("snapshots", deadline);
    const stopIntegrityMonitor = log.startMonitor(snapshots);
    const close = (wait: Wait): Promise<void> => stopIntegrityMonitor(wait).then(() => client.close(wait));
    return createApp(
      {
        namespace,
        log,
        snapshots,
        bus: natsBusTransport(client),
        cluster: natsClusterTransport(client),
        openBucket: bucket,
        close,
      },
      settings,
    );
  } catch (error) {
    await client.close(deadline);
    throw error;
  }
}
