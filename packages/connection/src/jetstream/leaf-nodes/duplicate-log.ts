import { ContrailError, type Wait } from "@contrail-es/runtime";
import type { StreamInfo } from "@nats-io/jetstream";
import type { Msg } from "@nats-io/transport-node";
import { DEFAULT_API_PREFIX, domainOf } from "../../client/api-prefix.js";
import type { Client } from "../../client/client.js";
import { TransientError } from "../../errors.js";
import { Leadership } from "../../freshness/leadership.js";
import { logStreamName, subjectRoot } from "../../names.js";

const LISTEN_MS = 300;

/** The error for a log whose name and subjects another JetStream domain has too. */
export function duplicateLogError(name: string): ContrailError {
  const message = `Another JetStream domain has a stream ${name} too, and a leaf node link carries each write to both. Pass that domain as domain, or use another namespace.`;
  return new ContrailError("MISCONFIGURED", message);
}

/** Looks for the namespace's log with `find`, and refuses a namespace that another JetStream domain has too. */
export async function findUniqueLog(
  client: Client,
  find: () => Promise<StreamInfo | undefined>,
  wait: Wait,
): Promise<StreamInfo | undefined> {
  const log = await find();
  try {
    await checkLogIsUnique(client, log, wait);
    return log;
  } catch (error) {
    // If there was no log, what answered may be one that another app has just created here.
    const created = log ? undefined : await find();
    if (!created) throw error;
    return created;
  }
}

/**
 * Refuses a namespace that another JetStream domain has too. It sends a message that every log rejects, and counts the
 * rejections. `log` is the namespace's stream in this domain, if there is one yet.
 */
export async function checkLogIsUnique(client: Client, log: StreamInfo | undefined, wait: Wait): Promise<void> {
  const name = logStreamName(client.namespace);
  const subject = `${subjectRoot(client.namespace, "events")}.=.=`;
  // A mirror listens on no subject, so it sends no rejection.
  const own = log?.config.mirror ? undefined : log;
  const { cluster, server_name, jetstream } = client.connection.info ?? {};
  // A leaf node that is in no cluster gives its own name as that of its cluster.
  const isKnownLinked =
    domainOf(client.connection.info) ||
    !jetstream ||
    cluster === server_name ||
    client.apiPrefix !== DEFAULT_API_PREFIX;
  // A hub does not show that it has leaf nodes. Before a stream is made the check is quick, as nothing should be
  // listening.
  if (own && (!isKnownLinked || mayHaveTwoLeaders(own))) return;
  let refusals = 0;
  const isLast = (reply: Msg): boolean => reply.string().includes(`"stream":"${name}"`) && ++refusals > (own ? 1 : 0);
  const request = { subject, payload: "", headers: "Nats-Expected-Stream: -\r\n", replyTimeoutMs: LISTEN_MS, isLast };
  try {
    await client.request(request, wait, true);
  } catch (error) {
    // A user that only reads may not publish, and so cannot write to both streams either.
    if (error instanceof TransientError || (error as ContrailError).code === "UNAUTHORIZED") return;
    throw error;
  }
  throw duplicateLogError(name);
}

function mayHaveTwoLeaders(info: StreamInfo): boolean {
  const leadership = new Leadership();
  leadership.note(info, performance.now());
  return !leadership.isSoleLeader;
}
