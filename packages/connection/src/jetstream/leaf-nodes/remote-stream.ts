import type { StreamInfo } from "@nats-io/jetstream";
import { DEFAULT_API_PREFIX, domainOf, domainPrefix } from "../../client/api-prefix.js";
import type { Client } from "../../client/client.js";

/** Room in a message for Contrail's headers. */
export const HEADER_BYTES = 512;

// The answer to a direct get repeats the message's subject, which may fill a protocol line.
const SUBJECT_BYTES = 4_096;

/**
 * Whether a leaf node link may lie between the client and a stream. A server drops such a link, for all who use it, at
 * the first message past `max_payload`. That includes the server's own replies, so those must be kept small.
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
