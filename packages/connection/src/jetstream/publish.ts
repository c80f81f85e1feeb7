import { randomBytes } from "node:crypto";
import { isContrailError, outcomeUnknown, type Wait } from "@contrail-es/runtime";
import type { Msg } from "@nats-io/transport-node";
import { domainOf } from "../client/api-prefix.js";
import type { Request } from "../client/requests.js";
import { fromServerError, retryTransient, SERVER_CODES, type ServerError, TransientError } from "../errors.js";
import { textOf } from "../nats-internals/wire.js";
import { ENDS_WRITE, type NewMessage } from "./message.js";
import { replyTimeoutAfter } from "./reply-timeout.js";
import type { Stream } from "./stream.js";
import { findWriteOutcome, guardsMissingMessage } from "./write-outcome.js";

// The id is stored with every message of its batch, so it is no longer than it has to be.
const BATCH_ID_BYTES = 12;
const REFUSED_BEFORE_STORING = new Set<number | undefined>([
  SERVER_CODES.guardFailed,
  SERVER_CODES.batchIncomplete,
  SERVER_CODES.batchTooLarge,
]);

interface Acknowledgement {
  readonly stream?: string;
  readonly domain?: string;
  readonly seq: number;
  readonly error?: ServerError;
}

interface PublishOptions {
  /** Goes before each subject on the way, and is not stored. */
  readonly prefix?: string;
  /** Asked before the messages are sent again. It gives the reason why the stream may take no more writes, if any. */
  readonly findWriteBlock?: (wait: Wait) => Promise<Error | undefined>;
  /** How an attempt ended that was made before this call, in a batch shared with other writes. */
  readonly earlier?: FailedAttempt | undefined;
  /** Finds out what became of the messages, for a batch that `findWriteOutcome` does not suit. */
  readonly findOutcome?: typeof findWriteOutcome;
}

/**
 * An attempt that was not acknowledged. A lost one may yet be stored. A refused one is over, but a server that runs out
 * of room in the middle of a batch keeps the messages before that point.
 */
export type FailedAttempt = "lost" | "refused";

/**
 * What `publishOnce` came to: the last sequence, or else the code of the server's error, if there was one. Without
 * `failed`, nothing of the batch was stored or ever will be.
 */
export type AttemptResult = number | { readonly failed: FailedAttempt | undefined; readonly code?: number | undefined };

/**
 * Stores one message, or several as an atomic batch, and gives the sequence of the last; or gives `undefined` if a
 * guard failed. The guards make it safe to send the same bytes again, so a lost reply is retried until the outcome is
 * known. The NATS client's own batch hides the server's errors, and waits for a reply to its first message.
 */
export function publish(
  stream: Stream,
  messages: readonly NewMessage[],
  wait: Wait,
  { prefix = "", findWriteBlock, earlier, findOutcome = findWriteOutcome }: PublishOptions = {},
): Promise<number | undefined> {
  const { client } = stream;
  let lostReplies = earlier === "lost" ? 1 : 0;
  const onLost = (): number => lostReplies++;
  // A message goes to every server that takes itself for the leader, so a deposed one may refuse what the true one
  // stores. The refusal of a shared batch calls for the same care.
  let mayBeStoredDespiteRefusal = earlier === "refused";
  // The server says why it refuses a message of a batch only if that message has a reply subject.
  let repliesToAll = false;
  let answer: Acknowledgement | undefined;
  const isLast = (reply: Msg): boolean => {
    answer = acknowledgementIn(reply, stream);
    return answer !== undefined;
  };
  const hasOneLeader = (): boolean => stream.isSoleLeader && !stream.hasDuplicate;

  const attempt = (): Promise<number | undefined> => {
    const [knownBefore, hadOneLeader] = [stream.knownSequence, hasOneLeader()];
    const { subject, payload, headers, before } = toRequest(messages, prefix);
    const request = {
      subject,
      payload,
      headers,
      before,
      repliesToAll,
      isLast,
      replyTimeoutMs: replyTimeoutAfter(lostReplies),
      onLost,
    };
    return stream.send(request, wait).then(() => {
      const { seq, error } = answer as Acknowledgement;
      return error ? resolveRefusal(error, hadOneLeader) : stream.noteAcknowledged(seq, knownBefore, wait);
    });
  };

  // A refusal is believed at once only if no earlier attempt can have been stored, and no second leader can exist.
  const resolveRefusal = async (error: ServerError, hadOneLeader: boolean): Promise<number | undefined> => {
    const guardFailed = error.err_code === SERVER_CODES.guardFailed;
    const failure = guardFailed ? undefined : fromServerError(error, `store a message in ${stream.name}`);
    repliesToAll ||= error.err_code === SERVER_CODES.batchIncomplete;
    if (error.err_code === SERVER_CODES.serverFull && !stream.hasOneReplica) {
      client.fullStorage.noteRefusedWrite(stream.name);
    }
    // A leader stores a message after a majority has agreed. If the leader is shutting down by then it reports a
    // failure, though the others hold the message. So this counts as a lost reply.
    if (error.err_code === SERVER_CODES.storeFailed && failure instanceof TransientError) onLost();
    mayBeStoredDespiteRefusal ||= !(hadOneLeader && hasOneLeader());
    if ((lostReplies > 0 || mayBeStoredDespiteRefusal) && !(failure instanceof TransientError)) {
      const outcome = await findOutcome(stream, messages, wait);
      if (outcome !== "not-found") return outcome === "conflict" ? undefined : outcome;
      if (hasOneLeader() && hadOneLeader) mayBeStoredDespiteRefusal = false;
      if (!failure && lostReplies === 0 && (await guardsMissingMessage(stream, messages, wait))) return undefined;
      // Try again. Once the leader is known to be the only one, its refusal of the next attempt can be believed.
      if (!failure || (mayBeStoredDespiteRefusal && hasOneLeader()))
        throw new TransientError(`The leader of ${stream.name} is behind.`);
    }
    if (failure) throw failure;
    return undefined;
  };

  const resend = async (): Promise<number | undefined> => {
    const block = await findWriteBlock?.(wait);
    if (!block) return attempt();
    const outcome = await findOutcome(stream, messages, wait);
    if (typeof outcome !== "number") throw block;
    return outcome;
  };
  let attempts = earlier ? 1 : 0;
  const send = (): Promise<number | undefined> => (attempts++ === 0 ? attempt() : resend());

  return retryTransient(send, wait, (error) => {
    const isLogDamaged = isContrailError(error, "LOG_REPLACED") || isContrailError(error, "CORRUPT_HISTORY");
    throw isLogDamaged || (lostReplies === 0 && !mayBeStoredDespiteRefusal) ? error : outcomeUnknown(error as Error);
  });
}

/** Sends an atomic batch one time. If it fails, each of its writes goes on through `publish`, with `earlier`. */
export async function publishOnce(stream: Stream, messages: readonly NewMessage[]): Promise<AttemptResult> {
  const knownBefore = stream.knownSequence;
  const wait = { timeoutMs: replyTimeoutAfter(0) };
  let failed: FailedAttempt | undefined;
  let answer: Acknowledgement | undefined;
  const request: Request = {
    ...toRequest(messages, ""),
    replyTimeoutMs: wait.timeoutMs,
    isLast(reply) {
      answer = acknowledgementIn(reply, stream);
      return answer !== undefined;
    },
    onLost() {
      failed = "lost";
    },
  };
  try {
    await stream.send(request, wait);
  } catch {
    return { failed };
  }
  const { seq, error } = answer as Acknowledgement;
  if (!error) return stream.noteAcknowledged(seq, knownBefore, wait);
  const code = error.err_code;
  const isShuttingDown = code === SERVER_CODES.storeFailed && fromServerError(error, "store") instanceof TransientError;
  if (isShuttingDown || !stream.isSoleLeader || stream.hasDuplicate) return { failed: "lost" };
  return { failed: REFUSED_BEFORE_STORING.has(code) ? undefined : "refused", code };
}

/**
 * The stream's own answer, if this reply is that. Anything that listens on the subject can reply,
 * and each part of a batch gets an empty reply.
 */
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
  if (answer.domain === domainOf(stream.latestInfo)) return answer;
  stream.noteDuplicateAnswered();
  return undefined;
}

function toRequest(
  messages: readonly NewMessage[],
  prefix: string,
): Pick<Request, "subject" | "payload" | "headers" | "before"> {
  const last = messages.at(-1) as NewMessage;
  const [subject, payload] = [prefix + last.subject, last.body];
  if (messages.length === 1) return { subject, payload, headers: guardOf(last), before: undefined };
  // Each attempt is a batch of its own, since the server may still hold part of the last.
  const batch = randomBytes(BATCH_ID_BYTES).toString("base64url");
  const before = messages.map((message, index) => ({
    subject: prefix + message.subject,
    payload: message.body,
    headers: `${guardOf(message)}Nats-Batch-Id: ${batch}\r\nNats-Batch-Sequence: ${index + 1}\r\n${message.endsWrite ? ENDS_WRITE : ""}`,
  }));
  return { subject, payload, headers: `${before.pop()?.headers}Nats-Batch-Commit: 1\r\n`, before };
}

function guardOf({ after, guardedSubject, streamEnd }: NewMessage): string {
  if (after === undefined) return "";
  const guard = `Nats-Expected-Last-Subject-Sequence: ${after}\r\n`;
  if (streamEnd !== undefined) return `${guard}Nats-Expected-Last-Sequence: ${streamEnd}\r\n`;
  // The server compares this with stored subjects, so it takes no prefix.
  return guardedSubject ? `${guard}Nats-Expected-Last-Subject-Sequence-Subject: ${guardedSubject}\r\n` : guard;
}
