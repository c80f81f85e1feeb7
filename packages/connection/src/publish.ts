import { randomUUID } from "node:crypto";
import { ContrailError, isContrailError, outcomeUnknown, type Wait } from "@contrail-es/event";
import { fromServer, persist, SERVER_CODES, type ServerError, Transient } from "./failures.js";
import type { Request } from "./requests.js";
import type { Stream } from "./stream.js";
import { patienceMs } from "./stream-channel.js";
import { textOf } from "./wire.js";

/** A message to store, if the last one on its subject is at `after`. Without `after` it is stored in any case. */
export interface NewMessage {
  readonly subject: string;
  readonly body: string;
  readonly after: number | undefined;
}

/**
 * Stores one message, or several as an atomic batch, and gives the sequence of the last; or gives `undefined` if a
 * guard failed. The guards make it safe to send the same bytes again, so a lost reply is retried until the outcome is
 * known. The NATS client's own batch hides the server's errors, and waits for a reply to its first message.
 */
export function publish(stream: Stream, messages: readonly NewMessage[], wait: Wait): Promise<number | undefined> {
  let losses = 0;
  const onLost = (): number => losses++;
  // A message goes to every server that takes itself for the leader, so a deposed one may refuse what the true one stores.
  let contested = false;

  const attempt = (): Promise<number | undefined> => {
    const { seen, isUnrivalled } = stream;
    return stream.send(requestFor(messages, patienceMs(losses), onLost), wait).then((reply) => {
      const { seq, error } = JSON.parse(textOf(reply)) as { seq: number; error?: ServerError };
      return error ? refused(error, isUnrivalled) : stream.acknowledged(seq, seen, wait);
    });
  };

  const refused = async (error: ServerError, isUnrivalled: boolean): Promise<number | undefined> => {
    const guardFailed = error.err_code === SERVER_CODES.guardFailed;
    const failure = guardFailed ? undefined : fromServer(error, `store a message in ${stream.name}`);
    // A leader stores a message after a majority has agreed. If it is shutting down by then, the others still hold it.
    if (error.err_code === SERVER_CODES.storeFailed && failure instanceof Transient) onLost();
    contested ||= !(isUnrivalled && stream.isUnrivalled);
    if ((losses > 0 || contested) && messages[0]?.after !== undefined && !(failure instanceof Transient)) {
      const fate = await fateOf(stream, messages, wait);
      if (fate !== "open") return fate === "beaten" ? undefined : fate;
      if (stream.isUnrivalled && isUnrivalled) contested = false;
      if (!failure && losses === 0 && (await hasHopelessGuard(stream, messages, wait))) return undefined;
      // Now that the leader is known to have no rival, its refusal of one more attempt will count.
      if (!failure || (contested && stream.isUnrivalled))
        throw new Transient(`The leader of ${stream.name} is behind.`);
    }
    if (failure) throw failure;
    return undefined;
  };

  return persist(attempt, wait, (error) => {
    const isNamed = isContrailError(error, "LOG_REPLACED") || isContrailError(error, "CORRUPT_HISTORY");
    throw isNamed || (losses === 0 && !contested) ? error : outcomeUnknown(error as Error);
  });
}

/** Looks at what follows the guards, since a message that was stored looks like a conflict with itself. */
async function fateOf(
  stream: Stream,
  messages: readonly NewMessage[],
  wait: Wait,
): Promise<number | "beaten" | "open"> {
  for (const [index, { subject, body, after = 0 }] of messages.entries()) {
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

/** A lone server completes a batch after a crash from files that it does not sync, so a power cut can leave a part. */
async function checkWhole(stream: Stream, messages: readonly NewMessage[], last: number, wait: Wait): Promise<void> {
  if ((await stream.get({ seq: last }, wait))?.body === messages.at(-1)?.body) return;
  const message = `${stream.name} holds only part of the batch that starts at sequence ${last - messages.length + 1}. Look at its commits, and make up for those that are missing.`;
  throw new ContrailError("CORRUPT_HISTORY", message);
}

function requestFor(messages: readonly NewMessage[], patienceMs: number, onLost: () => void): Request {
  const { subject, body: payload, after } = messages.at(-1) as NewMessage;
  if (messages.length === 1)
    return { subject, payload, headers: guardOf(after), before: undefined, patienceMs, onLost };
  // Each attempt is a batch of its own, since the server may still hold part of the last.
  const batch = randomUUID();
  const before = messages.map(({ subject, body, after }, index) => ({
    subject,
    payload: body,
    headers: `${guardOf(after)}Nats-Batch-Id: ${batch}\r\nNats-Batch-Sequence: ${index + 1}\r\n`,
  }));
  return { subject, payload, headers: `${before.pop()?.headers}Nats-Batch-Commit: 1\r\n`, before, patienceMs, onLost };
}

function guardOf(after: number | undefined): string {
  return after === undefined ? "" : `Nats-Expected-Last-Subject-Sequence: ${after}\r\n`;
}
