import type { StreamInfo } from "@nats-io/jetstream";
import { DEFAULT_API_PREFIX, domainOf, domainPrefix } from "../../client/api-prefix.js";
import type { Client } from "../../client/client.js";

/** Room in a message for Contrail's headers. */
export const HEADER_BYTES = 512;

// The answer to a direct get repeats the message's subject, which may fill a protocol line.
const SUBJECT_BYTES = 4_096;
/** What is wrong with a link that direct gets do not cross. */
export const HALF_LINKED =
  "The hub lets neither direct gets nor writes to buckets through from this leaf node, so only the log works, slowly. Give the hub's JetStream a domain and pass it as domain, or set the same default_js_domain on the hub.";

const TRIAL_MS = 750;
const FOR_EVER = { timeoutMs: Infinity };

/**
 * Whether a leaf node link may lie between the client and a stream. A server drops such a link, for all who use it, at
 * the first message past `max_payload`. That includes its own replies, so those must be kept small.
 */
export function isRemote({ connection }: Client, { cluster }: StreamInfo): boolean {
  const server = connection.info;
  if (!server || !cluster) return false;
  return cluster.name ? cluster.name !== server.cluster : cluster.leader !== server.server_name;
}

/** The most bytes that the body of a message in this stream may take. */
export function maxBodyBytes(client: Client, info: StreamInfo): number {
  const { max_msg_size } = info.config;
  const payload = client.maxPayload - (isRemote(client, info) ? SUBJECT_BYTES : 0);
  return Math.min(payload, max_msg_size > 0 ? max_msg_size : Infinity) - HEADER_BYTES;
}

/** What goes before a bucket's subjects in a write. `$KV` subjects do not leave their domain or account. */
export function bucketWritePrefix(client: Client, info: StreamInfo): string {
  if (client.apiPrefix !== DEFAULT_API_PREFIX) return `${client.apiPrefix}.`;
  const domain = domainOf(info);
  const isElsewhere = domain && domain !== domainOf(client.connection.info) && isRemote(client, info);
  return isElsewhere ? `${domainPrefix(domain)}.` : "";
}

/**
 * Whether direct gets reach a remote stream. They do not if the leaf node's default_js_domain is empty and the hub's is
 * not set, and then nothing says so. The answer holds for all of the client's streams, until it reconnects.
 */
export function directGetsPass(client: Client, stream: string): Promise<boolean> {
  if (client.directGetTrial?.epoch === client.epoch) return client.directGetTrial.passes;
  const ask = (operation: string): Promise<unknown> =>
    client.request(
      { subject: `${client.apiPrefix}.${operation}.${stream}`, payload: "", patienceMs: TRIAL_MS },
      FOR_EVER,
      true,
    );
  const trial = async (): Promise<boolean> => {
    // Several, since each may go to a replica that has just died.
    const answered = await Promise.any(Array.from({ length: 6 }, () => ask("DIRECT.GET"))).catch(() => undefined);
    if (answered) return true;
    // Silence counts only if the link is up.
    await ask("STREAM.INFO");
    client.warnOnce(HALF_LINKED);
    return false;
  };
  const passes = trial();
  client.directGetTrial = { passes, epoch: client.epoch };
  passes.catch(() => {
    client.directGetTrial = undefined;
  });
  return passes;
}
