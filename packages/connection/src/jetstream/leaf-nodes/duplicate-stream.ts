import { ContrailError, type Wait } from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import type { Msg } from "@nats-io/transport-node";
import { DEFAULT_API_PREFIX, domainOf } from "../../client/api-prefix.js";
import type { Client } from "../../client/client.js";
import { TransientError } from "../../errors.js";
import { Leadership } from "../../freshness/leadership.js";

const LISTEN_MS = 300;

/** The error for a log whose name and subjects another JetStream domain has too. */
export function duplicateStreamError(name: string): ContrailError {
  const message = `Another JetStream domain has a stream ${name} too, and a leaf node link carries each write to both. Pass that domain as domain, or use another namespace.`;
  return new ContrailError("MISCONFIGURED", message);
}

/**
 * Refuses a stream that another domain has too. It sends a message that every stream rejects, and counts the rejections.
 * `own` is the stream in this domain, if there is one yet.
 */
export async function checkNoDuplicateStream(
  client: Client,
  { name, subject, own }: { name: string; subject: string; own: StreamInfo | undefined },
  wait: Wait,
): Promise<void> {
  const { cluster, server_name, jetstream } = client.connection.info ?? {};
  // A leaf node that is in no cluster gives its own name as that of its cluster.
  const isKnownLinked =
    domainOf(client.connection.info) ||
    !jetstream ||
    cluster === server_name ||
    client.apiPrefix !== DEFAULT_API_PREFIX;
  // A hub does not show that it has leaf nodes. Before a stream is made the check is quick, as nothing should be listening.
  if (own && (!isKnownLinked || mayHaveTwoLeaders(own))) return;
  let refusals = 0;
  const isLast = (reply: Msg): boolean => reply.string().includes(`"stream":"${name}"`) && ++refusals > (own ? 1 : 0);
  const request = { subject, payload: "", headers: "Nats-Expected-Stream: -\r\n", patienceMs: LISTEN_MS, isLast };
  try {
    await client.request(request, wait, true);
  } catch (error) {
    // A user that only reads may not publish, and so cannot write to both streams either.
    if (error instanceof TransientError || (error as ContrailError).code === "UNAUTHORIZED") return;
    throw error;
  }
  throw duplicateStreamError(name);
}

function mayHaveTwoLeaders(info: StreamInfo): boolean {
  const leadership = new Leadership();
  leadership.note(info, performance.now());
  return !leadership.isSoleLeader;
}
