import { randomUUID } from "node:crypto";
import { ContrailError, isContrailError, outcomeUnknown, type Wait } from "@contrail-es/runtime";
import type { Msg } from "@nats-io/transport-node";
import { domainOf } from "../client/api-prefix.js";
import type { Request } from "../client/requests.js";
import { fromServer, retryTransient, SERVER_CODES, type ServerError, TransientError } from "../errors.js";
import { textOf } from "../nats-internals/wire.js";
import { namesakeOf } from "./leaf-nodes/duplicate-stream.js";
import type { Stream } from "./stream.js";
import { patienceMs } from "./stream-channel.js";

/** A message to store, if the last one on its subject is at `after`. Without `after` it is stored in any case. */
export interface NewMessage {
  readonly subject: string;
  readonly body: string;
  readonly after: number | undefined;
}

interface Acknowledgement {
  readonly stream?: string;
  readonly domain?: string;
  readonly seq: number;
  readonly error?: ServerError;
}

/**
 * Stores one message, or several as an atomic batch, and gives the sequence of the last; or gives `undefined` if a
 * guard failed. The guards make it safe to send the same bytes again, so a lost reply is retried until the outcome is
 * known. The NATS client's own batch hides the server's errors, and waits for a reply to its first message.
 * `prefix` goes before each subject on the way, and is not stored.
 */
export function publish(
  stream: Stream,
  messages: readonly NewMessage[],
  wait: Wait,
  prefix = "",
): Promise<number | undefined> {
  const { client } = stream;
  let losses = 0;
  const onLost = (): number => losses++;
  // A message goes to every server that takes itself for the leader, so a deposed one may refuse what the true one stores.
  let contested = false;
  // The server says why it refuses a message of a batch only if that message has a reply subject.
  let repliesToAll = false;
  let answer: Acknowledgement | undefined;
  const isLast = (reply: Msg): boolean => {
    answer = acknowledgementIn(reply, stream);
    return answer !== undefined;
  };
  const hasOneLeader = (): boolean => stream.isUnrivalled && !stream.hasNamesake;

  const attempt = (): Promise<number | undefined> => {
    const [seen, hadOneLeader] = [stream.seen, hasOneLeader()];
    const { subject, payload, headers, before } = outgoing(messages, prefix);
    const request = { subject, payload, headers, before, repliesToAll, isLast, patienceMs: patienceMs(losses), onLost };
    return stream.send(request, wait).then(() => {
      const { seq, error } = answer as Acknowledgement;
      return error ? refused(error, hadOneLeader) : stream.acknowledged(seq, seen, wait);
    });
  };

  const refused = async (error: ServerError, hadOneLeader: boolean): Promise<number | undefined> => {
    const guardFailed = error.err_code === SERVER_CODES.guardFailed;
    const failure = guardFailed ? undefined : fromServer(error, `store a message in ${stream.name}`);
    repliesToAll ||= error.err_code === SERVER_CODES.batchIncomplete;
    if (error.err_code === SERVER_CODES.serverFull && !stream.hasOneCopy) {
      client.storageFull = { stream: stream.name, at: performance.now() };
    }
    // A leader stores a message after a majority has agreed. If it is shutting down by then, the others still hold it.
    if (error.err_code === SERVER_CODES.storeFailed && failure instanceof TransientError) onLost();
    contested ||= !(hadOneLeader && hasOneLeader());
    if ((losses > 0 || contested) && !(failure instanceof TransientError)) {
      const fate = await fateOf(stream, messages, wait);
      if (fate !== "open") return fate === "beaten" ? undefined : fate;
      if (hasOneLeader() && hadOneLeader) contested = false;
      if (!failure && losses === 0 && (await hasHopelessGuard(stream, messages, wait))) return undefined;
      // Now that the leader is known to have no rival, its refusal of one more attempt will count.
      if (!failure || (contested && hasOneLeader()))
        throw new TransientError(`The leader of ${stream.name} is behind.`);
    }
    if (failure) throw failure;
    return undefined;
  };

  return retryTransient(attempt, wait, (error) => {
    const isNamed = isContrailError(error, "LOG_REPLACED") || isContrailError(error, "CORRUPT_HISTORY");
    throw isNamed || (losses === 0 && !contested) ? error : outcomeUnknown(error as Error);
  });
}

/** The stream's own answer. Whoever listens on the subject can reply, and each part of a batch gets an empty reply. */
function acknowledgementIn(reply: Msg, stream: Stream): Acknowledgement | undefined {
  let answer: Acknowledgement | null;
  try {
    answer = JSON.parse(textOf(reply));
  } catch {
    return undefined;
  }
  if (typeof answer?.error?.err_code === "number")
    return (answer.stream ?? stream.name) === stream.name ? answer : undefined;
  if (answer?.stream !== stream.name) return undefined;
  if (answer.domain === domainOf(stream.described)) return answer;
  if (!stream.hasNamesake) stream.client.logger.error(namesakeOf(stream.name).message);
  stream.hasNamesake = true;
  return undefined;
}

/** Looks at what follows the guards, since a message that was stored looks like a conflict with itself. */
async function fateOf(
  stream: Stream,
  messages: readonly NewMessage[],
  wait: Wait,
): Promise<number | "beaten" | "open"> {
  for (const [index, { subject, body, after }] of messages.entries()) {
    if (after === undefined) {
      const last = await stream.get({ last_by_subj: subject }, wait);
      return last?.body === body ? last.sequence : "open";
    }
    const next = await stream.get({ seq: after + 1, next_by_subj: subject }, wait);
    if (!next) continue;
    if (next.body !== body) return "beaten";
    const last = next.sequence + messages.length - 1 - index;
    if (messages.length > 1) await checkWhole(stream, messages, last, wait);
    return last;
  }
  return "open";
}

/** Whether a guard names a message that is not there, as after a key was removed. */
async function hasHopelessGuard(stream: Stream, messages: readonly NewMessage[], wait: Wait): Promise<boolean> {
  for (const { subject, after = 0 } of messages) {
    if (after > 0 && ((await stream.get({ last_by_subj: subject }, wait))?.sequence ?? 0) < after) return true;
  }
  return false;
}

/** Before 2.15 a lone server completes a batch from files that it does not sync, so a power cut can leave a part. */
async function checkWhole(stream: Stream, messages: readonly NewMessage[], last: number, wait: Wait): Promise<void> {
  if ((await stream.get({ seq: last }, wait))?.body === messages.at(-1)?.body) return;
  const message = `${stream.name} holds only part of the batch that starts at sequence ${last - messages.length + 1}. Look at its commits, and make up for those that are missing.`;
  throw new ContrailError("CORRUPT_HISTORY", message);
}

function outgoing(
  messages: readonly NewMessage[],
  prefix: string,
): Pick<Request, "subject" | "payload" | "headers" | "before"> {
  const last = messages.at(-1) as NewMessage;
  const [subject, payload] = [prefix + last.subject, last.body];
  if (messages.length === 1) return { subject, payload, headers: guardOf(last.after), before: undefined };
  // Each attempt is a batch of its own, since the server may still hold part of the last.
  const batch = randomUUID();
  const before = messages.map(({ subject, body, after }, index) => ({
    subject: prefix + subject,
    payload: body,
    headers: `${guardOf(after)}Nats-Batch-Id: ${batch}\r\nNats-Batch-Sequence: ${index + 1}\r\n`,
  }));
  return { subject, payload, headers: `${before.pop()?.headers}Nats-Batch-Commit: 1\r\n`, before };
}

function guardOf(after: number | undefined): string {
  return after === undefined ? "" : `Nats-Expected-Last-Subject-Sequence: ${after}\r\n`;
}
