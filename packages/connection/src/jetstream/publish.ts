import { randomUUID } from "node:crypto";
import { isContrailError, outcomeUnknown, type Wait } from "@contrail-es/runtime";
import type { Msg } from "@nats-io/transport-node";
import { domainOf } from "../client/api-prefix.js";
import type { Request } from "../client/requests.js";
import { fromServerError, retryTransient, SERVER_CODES, type ServerError, TransientError } from "../errors.js";
import { textOf } from "../nats-internals/wire.js";
import type { NewMessage } from "./message.js";
import { replyTimeoutAfter } from "./reply-timeout.js";
import type { Stream } from "./stream.js";
import { findWriteOutcome, guardsMissingMessage } from "./write-outcome.js";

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
}

/**
 * Stores one message, or several as an atomic batch, and gives the sequence of the last; or gives `undefined` if a
 * guard failed. The guards make it safe to send the same bytes again, so a lost reply is retried until the outcome is
 * known. The NATS client's own batch hides the server's errors, and waits for a reply to its first message.
 */
export function publish(
  stream: Stream,
  messages: readonly NewMessage[],
  wait: Wait,
  { prefix = "", findWriteBlock }: PublishOptions = {},
): Promise<number | undefined> {
  const { client } = stream;
  let lostReplies = 0;
  const onLost = (): number => lostReplies++;
  // A message goes to every server that takes itself for the leader, so a deposed one may refuse what the true one
  // stores.
  let mayHaveTwoLeaders = false;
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
    mayHaveTwoLeaders ||= !(hadOneLeader && hasOneLeader());
    if ((lostReplies > 0 || mayHaveTwoLeaders) && !(failure instanceof TransientError)) {
      const outcome = await findWriteOutcome(stream, messages, wait);
      if (outcome !== "not-found") return outcome === "conflict" ? undefined : outcome;
      if (hasOneLeader() && hadOneLeader) mayHaveTwoLeaders = false;
      if (!failure && lostReplies === 0 && (await guardsMissingMessage(stream, messages, wait))) return undefined;
      // Try again. Once the leader is known to be the only one, its refusal of the next attempt can be believed.
      if (!failure || (mayHaveTwoLeaders && hasOneLeader()))
        throw new TransientError(`The leader of ${stream.name} is behind.`);
    }
    if (failure) throw failure;
    return undefined;
  };

  const resend = async (): Promise<number | undefined> => {
    const block = await findWriteBlock?.(wait);
    if (!block) return attempt();
    const outcome = await findWriteOutcome(stream, messages, wait);
    if (typeof outcome !== "number") throw block;
    return outcome;
  };
  let attempts = 0;
  const send = (): Promise<number | undefined> => (attempts++ === 0 ? attempt() : resend());

  return retryTransient(send, wait, (error) => {
    const isLogDamaged = isContrailError(error, "LOG_REPLACED") || isContrailError(error, "CORRUPT_HISTORY");
    throw isLogDamaged || (lostReplies === 0 && !mayHaveTwoLeaders) ? error : outcomeUnknown(error as Error);
  });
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
  const batch = randomUUID();
  const before = messages.map((message, index) => ({
    subject: prefix + message.subject,
    payload: message.body,
    headers: `${guardOf(message)}Nats-Batch-Id: ${batch}\r\nNats-Batch-Sequence: ${index + 1}\r\n`,
  }));
  return { subject, payload, headers: `${before.pop()?.headers}Nats-Batch-Commit: 1\r\n`, before };
}

function guardOf({ after, guardedSubject }: NewMessage): string {
  if (after === undefined) return "";
  const guard = `Nats-Expected-Last-Subject-Sequence: ${after}\r\n`;
  // The server compares this with stored subjects, so it takes no prefix.
  return guardedSubject ? `${guard}Nats-Expected-Last-Subject-Sequence-Subject: ${guardedSubject}\r\n` : guard;
}
